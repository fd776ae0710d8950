apiVersion: apps/v1
kind: Deployment
metadata: { name: every-service }
spec:
  template:
    spec:
      containers:
        - name: main
          env:
            - { name: DATABASE_URL_FILE, $patch: delete }
            - name: OTEL_EXPORTER_OTLP_ENDPOINT
              valueFrom:
                {
                  secretKeyRef: { name: keyloom, key: OTEL_EXPORTER_OTLP_ENDPOINT, optional: true },
                }
            - name: OTEL_EXPORTER_OTLP_HEADERS
              valueFrom:
                { secretKeyRef: { name: keyloom, key: OTEL_EXPORTER_OTLP_HEADERS, optional: true } }
          volumeMounts: [{ mountPath: /etc/keyloom/database-urls, $patch: delete }]
      volumes: [{ name: database-urls, $patch: delete }]
