# Gives each service a database role and keys of its own, which the Job `migrate` keeps in a Secret.
# Adding it confirms that no replica of 0.2.0 is left. List it after database-url-file, whose mount of
# the owner's URL it takes away. See docs/operate/deployment.md.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [access.yaml]
patches:
  - path: migrate.yaml
  - path: credentials.yaml
  - target: { kind: Deployment, labelSelector: app.kubernetes.io/component=service }
    path: every-service.yaml
  - target: { kind: Deployment, name: config|sessions|ceremonies|projection|webhooks|notices }
    path: kafka.yaml
  - target: { kind: Deployment, name: sessions|ceremonies|step-up|webhooks|notices }
    path: proxy.yaml
