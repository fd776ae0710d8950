# The topic operator must watch this namespace, and the label below must name your Kafka.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [topics.yaml]
patches:
  - target: { kind: KafkaTopic }
    patch: |
      - { op: add, path: /metadata/labels, value: { strimzi.io/cluster: kafka } }
      - { op: add, path: /spec/partitions, value: 6 }
      - { op: add, path: /spec/replicas, value: 3 }
      - { op: add, path: /spec/config, value: { min.insync.replicas: 2, compression.type: uncompressed } }
configMapGenerator:
  - name: keyloom
    behavior: merge
    literals: [KAFKA_CREATE_TOPICS=off]
