#!/usr/bin/env bash
# Run examples/rabbitmq.sh against a real RabbitMQ, with a malformed message, a scorer that is killed and
# rows that come twice. Compare the answers with those for the same rows from a file.
# Needs root, and Debian's rabbitmq-server, amqp-tools, iproute2 and procps. Usage: tests/real_rabbitmq.sh
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)

# In these namespaces the broker and epmd have only a loopback device, and end with this script.
if [[ ${1:-} != inside ]]; then
  exec timeout 600 unshare --net --pid --fork --mount-proc --kill-child bash "$0" inside
fi
ip link set lo up

work=$(mktemp -d)
trap 'if (($?)); then tail -n 20 "$work"/{server,recipe}.log; fi; rm -rf "$work"' EXIT
cd "$work"
cat >rabbitmq.conf <<CONF
listeners.tcp.1 = 127.0.0.1:5672
distribution.listener.interface = 127.0.0.1
CONF
HOME=$work ERL_EPMD_ADDRESS=127.0.0.1 RABBITMQ_NODENAME=test@localhost RABBITMQ_CONFIG_FILE=$work/rabbitmq.conf \
  RABBITMQ_MNESIA_BASE=$work/queues RABBITMQ_LOG_BASE=$work RABBITMQ_ENABLED_PLUGINS_FILE=$work/plugins \
  /usr/lib/rabbitmq/bin/rabbitmq-server >server.log 2>&1 &
broker=$!
export url=amqp://127.0.0.1
for _ in $(seq 120); do amqp-declare-queue -u $url -q metrics >/dev/null 2>&1 && break || sleep 1; done
ss -Hltn | awk '{print "Listening on", $4}'

awk 'BEGIN {
  for (i = 1; i <= 400; i++)
    print i == 100 ? "{broken" : "{\"ts\": " i ", \"cpu\": " (i == 350 ? 30 : i ^ 3 % 101 / 50) "}"
}' >rows.jsonl
PATH=$checkout/.venv/bin:$PATH
sed 's/HOST/127.0.0.1/' "$checkout/examples/rabbitmq.sh" >recipe.sh
serve() { bash recipe.sh >>recipe.log 2>&1 & recipe=$!; }
kill_scorer() { kill -KILL "$(pgrep -P $recipe -f tsadlab-stream)"; }
# Without a line end, as most producers send them.
send() { sed -n "$1p" rows.jsonl | while read -r row; do amqp-publish -u $url -r metrics -b "$row"; done; }
receive_until() { until grep -q "$1" answers.jsonl; do kill -0 $recipe && sleep 0.5 || exit; done; }
touch answers.jsonl
# This fails until the script has declared the queue.
until amqp-consume -u $url -q scores awk 1 >>answers.jsonl 2>/dev/null; do sleep 1; done &

head -n 250 rows.jsonl | amqp-publish -u $url -r metrics -l
serve
# The scorer dies while it waits for a row, with all that it has scored saved.
receive_until '"time": "250"'
sleep 1
kill_scorer
wait $recipe && exit 1
echo "The script ends when its scorer is killed, idle."

# It dies with a row in its pipe and more in the queue.
serve
send 251,260
receive_until '"time": "260"'
sleep 1
kill -STOP "$(pgrep -P $recipe -f tsadlab-stream)"
send 261,300
sleep 1
kill_scorer
wait $recipe && exit 1
echo "The script ends when its scorer is killed, busy."

send 281,400
serve
receive_until '"time": "400"'
kill $broker
wait $recipe && exit 1
echo "The script ends when the broker does."

# Row and line numbers count the repeats and start anew, so they are left out.
essence() { sed -E 's/"row": [0-9]+, //; s/line [0-9]+: //'; }
tsadlab-stream model=mad <rows.jsonl 2>>stream.log | essence | cmp - <(grep -v '"repeated"' answers.jsonl | essence)
[[ $(grep -c '"repeated": true' answers.jsonl) == 20 ]]
grep '"row": 100,.*"error"' answers.jsonl
grep '"time": "350",.*"alarm": true' answers.jsonl
echo "The 400 answers from the queue are those from the file."
