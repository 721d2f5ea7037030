asyncapi: 3.0.0
info:
  title: Shiftwatch
  version: "1"
  description: >-
    Watches keyed Kafka topics and reports, per key, changepoints and outliers. Outputs are keyed
    like their input and written in transactions, so read them with isolation.level=read_committed.
    Events are JSON unless kafka.event_format is avro. The addresses are the defaults.
  license:
    name: Apache-2.0
defaultContentType: application/json

channels:
  input:
    address: "{topic}"
    parameters:
      topic: {description: A monitor's topic.}
    messages:
      record: {$ref: "#/components/messages/record"}
  changepoints:
    address: "{appId}.changepoints"
    parameters:
      appId: {$ref: "#/components/parameters/appId"}
    messages:
      changepoint: {$ref: "#/components/messages/changepoint"}
      silence: {$ref: "#/components/messages/silence"}
      avroEvent: {$ref: "#/components/messages/avroEvent"}
  outliers:
    address: "{appId}.outliers"
    parameters:
      appId: {$ref: "#/components/parameters/appId"}
    messages:
      outlier: {$ref: "#/components/messages/outlier"}
      avroEvent: {$ref: "#/components/messages/avroEvent"}
  deadLetters:
    address: "{appId}.dead-letters"
    parameters:
      appId: {$ref: "#/components/parameters/appId"}
    messages:
      deadLetter: {$ref: "#/components/messages/deadLetter"}
  forecasts:
    address: "{appId}.forecasts"
    description: Only if a monitor sets forecasts.
    parameters:
      appId: {$ref: "#/components/parameters/appId"}
    messages:
      forecast: {$ref: "#/components/messages/forecast"}
      avroEvent: {$ref: "#/components/messages/avroEvent"}

operations:
  watch: {action: receive, channel: {$ref: "#/channels/input"}}
  reportChange: {action: send, channel: {$ref: "#/channels/changepoints"}}
  reportOutlier: {action: send, channel: {$ref: "#/channels/outliers"}}
  setAside: {action: send, channel: {$ref: "#/channels/deadLetters"}}
  forecast: {action: send, channel: {$ref: "#/channels/forecasts"}}

components:
  parameters:
    appId: {description: The setting kafka.app_id., default: shiftwatch}
  messages:
    record:
      summary: JSON, or Avro, Protobuf or JSON Schema in the Confluent wire format.
      contentType: application/octet-stream
    changepoint:
      payload:
        schemaFormat: &json application/schema+json;version=draft-07
        schema: {$ref: changepoint.schema.json}
    silence:
      summary: A key fell silent, or resumed.
      payload:
        schemaFormat: *json
        schema: {$ref: silence.schema.json}
    outlier:
      payload:
        schemaFormat: *json
        schema: {$ref: outlier.schema.json}
    forecast:
      payload:
        schemaFormat: *json
        schema: {$ref: forecast.schema.json}
    avroEvent:
      summary: Any event, in the Confluent wire format. The fields mean what they do in JSON.
      contentType: application/octet-stream
      bindings:
        kafka:
          schemaIdLocation: payload
          schemaIdPayloadEncoding: confluent
          schemaLookupStrategy: TopicNameStrategy
      payload:
        schemaFormat: application/vnd.apache.avro+json;version=1.9.0
        schema: {$ref: event.avsc}
    deadLetter:
      summary: A record that a monitor could not use, with its key, value and headers as they came.
      contentType: application/octet-stream
      headers:
        type: object
        required:
          - shiftwatch.reason
          - shiftwatch.detail
          - shiftwatch.monitor
          - shiftwatch.topic
          - shiftwatch.partition
          - shiftwatch.offset
          - shiftwatch.id
        properties:
          shiftwatch.reason:
            type: string
            enum:
              - malformed
              - missing_field
              - not_a_number
              - bad_time
              - bad_key
              - too_large
              - unknown_schema
          shiftwatch.detail: {type: string, description: For people; its wording may change.}
          shiftwatch.monitor: {type: string}
          shiftwatch.topic: {type: string}
          shiftwatch.partition: {type: string, pattern: "^[0-9]+$"}
          shiftwatch.offset: {type: string, pattern: "^[0-9]+$"}
          shiftwatch.id:
            type: string
            description: The same whenever the same monitor rejects the same record.
          shiftwatch.truncated:
            type: string
            description: The record's size in bytes, if it was too large to forward whole.
