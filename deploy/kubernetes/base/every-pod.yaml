apiVersion: apps/v1
kind: Deployment
metadata: { name: every-pod }
spec:
  template:
    spec:
      automountServiceAccountToken: false
      # A Service named kafka would otherwise set KAFKA_PORT.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: main
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
