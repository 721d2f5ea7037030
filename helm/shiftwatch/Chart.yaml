apiVersion: v2
name: shiftwatch
description: Changepoints and outliers, per key, on Kafka topics
type: application
version: 0.1.0
appVersion: "0.1.0"
kubeVersion: ">=1.25.0-0"
