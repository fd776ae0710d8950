apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: { name: keyloom }
spec:
  selector:
    matchLabels: { app.kubernetes.io/component: service }
  podMetricsEndpoints:
    - port: http
      interval: 30s
      relabelings:
        - { targetLabel: job, replacement: keyloom }
        - {
            sourceLabels: [__meta_kubernetes_pod_label_app_kubernetes_io_name],
            targetLabel: service,
          }
---
# Label the namespace of your Prometheus keyloom/monitoring=true.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: prometheus-to-services }
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/component: service }
  ingress:
    - from: [{ namespaceSelector: { matchLabels: { keyloom/monitoring: 'true' } } }]
      ports: [{ port: 3000 }]
