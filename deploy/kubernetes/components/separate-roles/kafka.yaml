apiVersion: apps/v1
kind: Deployment
metadata: { name: services-that-use-kafka }
spec:
  template:
    spec:
      containers:
        - name: main
          env:
            - name: KAFKA_SASL_MECHANISM
              valueFrom:
                { secretKeyRef: { name: keyloom, key: KAFKA_SASL_MECHANISM, optional: true } }
            - name: KAFKA_SASL_USERNAME
              valueFrom:
                { secretKeyRef: { name: keyloom, key: KAFKA_SASL_USERNAME, optional: true } }
            - name: KAFKA_SASL_PASSWORD
              valueFrom:
                { secretKeyRef: { name: keyloom, key: KAFKA_SASL_PASSWORD, optional: true } }
            - name: KAFKA_OAUTH_CLIENT_ID
              valueFrom:
                { secretKeyRef: { name: keyloom, key: KAFKA_OAUTH_CLIENT_ID, optional: true } }
            - name: KAFKA_OAUTH_CLIENT_SECRET
              valueFrom:
                { secretKeyRef: { name: keyloom, key: KAFKA_OAUTH_CLIENT_SECRET, optional: true } }
