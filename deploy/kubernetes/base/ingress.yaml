apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: { name: keyloom }
spec:
  rules:
    - http:
        paths:
          # This port refuses the management API.
          - path: /
            pathType: Prefix
            backend: { service: { name: gateway, port: { name: public } } }
