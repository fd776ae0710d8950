# Each service's own Secret takes the place of the owner's.
apiVersion: apps/v1
kind: Deployment
metadata: { name: config }
spec:
  template:
    spec:
      containers:
        - name: main
          envFrom:
            - configMapRef: { name: keyloom }
            - secretRef: { name: keyloom-credentials-config }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: sessions }
spec:
  template:
    spec:
      containers:
        - name: main
          envFrom:
            - configMapRef: { name: keyloom }
            - secretRef: { name: keyloom-credentials-sessions }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: ceremonies }
spec:
  template:
    spec:
      containers:
        - name: main
          envFrom:
            - configMapRef: { name: keyloom }
            - secretRef: { name: keyloom-credentials-ceremonies }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: step-up }
spec:
  template:
    spec:
      containers:
        - name: main
          envFrom:
            - configMapRef: { name: keyloom }
            - secretRef: { name: keyloom-credentials-step-up }
          # It never talks to Kafka.
          env: [{ name: KAFKA_BROKERS, value: '' }]
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: projection }
spec:
  template:
    spec:
      containers:
        - name: main
          envFrom:
            - configMapRef: { name: keyloom }
            - secretRef: { name: keyloom-credentials-projection }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: webhooks }
spec:
  template:
    spec:
      containers:
        - name: main
          envFrom:
            - configMapRef: { name: keyloom }
            - secretRef: { name: keyloom-credentials-webhooks }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: notices }
spec:
  template:
    spec:
      containers:
        - name: main
          envFrom:
            - configMapRef: { name: keyloom }
            - secretRef: { name: keyloom-credentials-notices }
