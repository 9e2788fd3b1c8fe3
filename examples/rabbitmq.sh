#!/usr/bin/env bash
# Score the queue `metrics` into the queue `scores`, with amqp-tools. Put your broker in place of HOST.
#
# A message is acknowledged only once its answer is published, so after a crash an answer may come twice. The script
# ends if the scorer or the broker does, so run it under a supervisor. It starts two processes and saves the state for
# each row, which is far slower than the command alone.
# Send rows only, as JSON or as CSV without a header: any other line holds the queue up for a minute.
set -eu
export url=amqp://HOST
amqp-declare-queue -u $url -q scores --durable  # without it, RabbitMQ drops every score

answer() {
  while IFS= read -r row || [[ $row ]]; do
    printf '%s\n' "$row" >&3
    # A header or an empty line gets no answer.
    read -r -t 60 line <&4 || { (($? > 128)) && continue; return 1; }
    amqp-publish -u $url -r scores --persistent -b "$line" || return
  done
}
export -f answer

pipes=$(mktemp -d)
mkfifo $pipes/in $pipes/out
trap 'kill $(jobs -p) 2>/dev/null || true; wait; rm -r $pipes' EXIT
tsadlab-stream model=mad state=mad.npz save_every=0 <$pipes/in >$pipes/out &
amqp-consume -u $url -q metrics -p 1 -- bash -c 'answer || { kill $PPID; exit 1; }' 3>$pipes/in 4<$pipes/out &
wait -n
