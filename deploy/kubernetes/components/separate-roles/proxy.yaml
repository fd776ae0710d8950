apiVersion: apps/v1
kind: Deployment
metadata: { name: services-that-call-out }
spec:
  template:
    spec:
      containers:
        - name: main
          env:
            - name: HTTPS_PROXY
              valueFrom: { secretKeyRef: { name: keyloom, key: HTTPS_PROXY, optional: true } }
            - name: HTTP_PROXY
              valueFrom: { secretKeyRef: { name: keyloom, key: HTTP_PROXY, optional: true } }
