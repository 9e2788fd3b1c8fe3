#!/usr/bin/env bash
# Pipe a real RabbitMQ queue through the stream command into another queue, with a restart and a malformed message,
# and compare the answers with those for the same rows from a file.
# Needs root, and Debian's rabbitmq-server, amqp-tools and iproute2. Usage: tests/real_rabbitmq.sh
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)

# In these namespaces the broker and epmd have only a loopback device, and end with this script.
if [[ ${1:-} != inside ]]; then
  exec timeout 600 unshare --net --pid --fork --mount-proc --kill-child bash "$0" inside
fi
ip link set lo up

work=$(mktemp -d)
trap 'if (($?)); then tail -n 20 "$work"/*.log; fi; rm -rf "$work"' EXIT
cd "$work"
cat >rabbitmq.conf <<CONF
listeners.tcp.1 = 127.0.0.1:5672
distribution.listener.interface = 127.0.0.1
CONF
HOME=$work ERL_EPMD_ADDRESS=127.0.0.1 RABBITMQ_NODENAME=test@localhost RABBITMQ_CONFIG_FILE=$work/rabbitmq.conf \
  RABBITMQ_MNESIA_BASE=$work/queues RABBITMQ_LOG_BASE=$work RABBITMQ_ENABLED_PLUGINS_FILE=$work/plugins \
  /usr/lib/rabbitmq/bin/rabbitmq-server >server.log 2>&1 &
export url=amqp://127.0.0.1
for _ in $(seq 120); do amqp-declare-queue -u $url -q metrics >/dev/null 2>&1 && break || sleep 1; done
amqp-declare-queue -u $url -q scores >/dev/null
ss -Hltn | awk '{print "Listening on", $4}'

awk 'BEGIN {
  for (i = 1; i <= 400; i++)
    print i == 100 ? "{broken" : "{\"ts\": " i ", \"cpu\": " (i == 350 ? 30 : i ^ 3 % 101 / 50) "}"
}' >rows.jsonl
stream() { "$checkout/.venv/bin/python" "$checkout/stream.py" model=mad "$@" 2>>stream.log; }
# Without a line end, as most producers send them.
send() { while read -r row; do amqp-publish -u $url -r metrics -b "$row"; done; }
serve() { amqp-consume -u $url -q metrics -c "$1" -p 1 awk 1 | stream state=state.npz | amqp-publish -u $url -r scores -l; }
receive() { amqp-consume -u $url -q scores -c "$1" awk 1; }

head -n 250 rows.jsonl | send
serve 250
receive 250 >answers.jsonl
# After the restart, each answer must arrive before the next row is sent.
serve 150 &
server=$!
tail -n 150 rows.jsonl | while read -r row; do
  send <<<"$row"
  receive 1 >>answers.jsonl
done
wait $server

stream <rows.jsonl | cmp - answers.jsonl
grep '"row": 100,.*"error"' answers.jsonl
grep '"row": 350,.*"alarm": true' answers.jsonl
echo "The 400 answers from the queue are those from the file."
