# Apache Kafka, a simulated feed and one worker. docs/deployment.md says how to use it.
name: shiftwatch

x-shiftwatch: &shiftwatch
  build:
    context: ..
    dockerfile: docker/Dockerfile
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  restart: unless-stopped
  depends_on:
    kafka:
      condition: service_healthy

services:
  kafka:
    image: apache/kafka:4.1.0
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_NUM_PARTITIONS: "4"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
    healthcheck:
      # Healthy once the input topic exists.
      test: /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:9092 --create --if-not-exists --topic readings
      interval: 15s
      timeout: 30s
      retries: 20

  feed:
    <<: *shiftwatch
    entrypoint: [sh, -c]
    command:
      - python /opt/shiftwatch/feed.py | with-kernels shiftwatch replay - --broker kafka:9092 --topic readings --key sensor
    healthcheck:
      disable: true

  worker:
    <<: *shiftwatch
    command: [run, --broker, "kafka:9092", --topic, readings, --value, value]
    environment:
      SHIFTWATCH_WEB_TOKEN: ${SHIFTWATCH_WEB_TOKEN:-}
    ports: ["127.0.0.1:8642:8642"]
    stop_grace_period: 60s
