apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [monitor.yaml, alerts.yaml]
configMapGenerator:
  - name: keyloom-dashboard
    files: [dashboard.json]
    options:
      labels: { grafana_dashboard: '1' }
