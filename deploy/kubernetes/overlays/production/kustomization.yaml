# Copy this folder, and put in your own image, host and brokers. The Secret `keyloom` is yours to
# make; see docs/operate/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: keyloom
resources: [../../base]
components:
  - ../../components/database-url-file
  # For a new installation, or once no replica of 0.2.0 is left:
  # - ../../components/separate-roles
  # - ../../components/prometheus
  # - ../../components/strimzi-topics
images:
  - { name: keyloom, newName: example.com/keyloom, newTag: 0.3.0 }
configMapGenerator:
  - name: keyloom
    behavior: merge
    literals:
      - PUBLIC_URL=https://auth.example.com
      # Where operators reach the gateway's port 8081. Without it the console is off.
      # - CONSOLE_URL=https://keyloom.internal.example.com
      - KAFKA_BROKERS=kafka.example.com:9093
      - KAFKA_TLS=on
patches:
  - target: { kind: Ingress }
    patch: |
      - { op: add, path: /spec/rules/0/host, value: auth.example.com }
      - { op: add, path: /spec/tls, value: [{ hosts: [auth.example.com], secretName: keyloom-tls }] }
