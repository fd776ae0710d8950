# Required: the address that clients use, such as https://auth.example.com. It is the tokens' `iss`.
publicUrl: ''

# Where operators reach the gateway's management port, such as https://keyloom.internal.example.com,
# or http://localhost:3001 through a forwarded port. While it is empty, the console is off.
consoleUrl: ''

# A Secret of yours, with MANAGEMENT_API_KEY, MASTER_KEY and DATABASE_URL. Each of its keys becomes
# an environment variable of the owner's pods; see `owner`. The chart takes no secret as a value.
# Below, a `{ name, key }` points into a Secret, and an empty name means this one.
existingSecret: keyloom
# `helm upgrade` reads the Secrets that a service uses, and replaces its pods if one has changed.
restartOnSecretChange: true
# Secrets that are files instead, from extraVolumes or an agent, such as
# { MASTER_KEY: /vault/secrets/master-key }. With any of these, existingSecret need not exist.
secretFiles: {}

# Gives each service a database role and keys of its own, in a Secret that the migration Job keeps.
# The role of DATABASE_URL needs CREATEROLE for that. See docs/operate/helm.md.
#   auto   Separates a new installation, and leaves an existing one as it is. Argo CD and
#          `helm template` cannot tell the two apart, so for them it means false.
#   true   Also moves an existing one. It confirms that no replica of 0.2.0 is left.
#   false  Every service has the owner's secrets.
separateRoles: auto
# Services that get new credentials in this upgrade, such as [webhooks]. Pass it once, with --set.
replaceCredentials: []

# Additions for the pods that have the owner's secrets: the Jobs, the toolbox, the archive and
# `helm test`'s doctor. Without separate roles, the services are among them.
owner:
  # An account of yours, for these pods in place of the one below. It must exist before the install.
  serviceAccountName: ''
  podAnnotations: {}
  extraEnv: []
  extraVolumes: []
  extraVolumeMounts: []
  sidecars: []
  initContainers: []

# Runs no service, but keeps the migration and the toolbox, as a restore needs.
stopped: false

# Settings files by name, which a Job applies after each install, upgrade and rollback. Each is the
# file's YAML, or its text (--set-file apps.shop=shop.yaml). Write a secret as ${NAME}.
# See docs/guides/settings-file.md.
apps:
# That Job. Its extraEnv can give the files' variables. No service sees them, and the toolbox does
# unless it has an extraEnv of its own.
appsJob:
  extraEnv: []
  podAnnotations: {}

image:
  repository: keyloom
  # The chart's appVersion if empty. A digest (sha256:…) wins over the tag.
  tag: ''
  digest: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

# Precedes the name of every resource. If empty, it is made from the release's name.
fullnameOverride: ''
# For every resource and pod.
commonLabels: {}

# An account of yours. It must exist before the install, because the migration runs first.
serviceAccountName: ''
serviceAccount:
  # Makes the account <name>, and <name>-migrate for the hooks that run before it exists. A cloud
  # role or a Vault role must trust both.
  create: false
  annotations: {}
  # Vault's agent signs in with the token. The migration Job has one anyway, with separate roles.
  mountToken: false

database:
  url: { name: '', key: DATABASE_URL }
  # `transaction` behind a pooler in that mode, which also needs directUrl, past the pooler.
  poolMode: session
  directUrl: { name: '', key: DATABASE_DIRECT_URL }
  # Connections for requests, per pod.
  poolSize: 10
  # A Secret whose ca.crt is mounted for the URL's
  # ?sslmode=verify-full&sslrootcert=/etc/keyloom/database-ca/ca.crt
  # Cloud SQL's certificates do not name the address, and need sslmode=verify-ca.
  caSecret: ''

kafka:
  # A list of host:port. Without it, consumers read the event log and nothing reaches Kafka.
  brokers: []
  topicPrefix: ''
  tls:
    enabled: false
    # A Secret with ca.crt, for a private CA.
    caSecret: ''
    # A kubernetes.io/tls Secret, for a client certificate.
    clientSecret: ''
  sasl:
    # PLAIN, SCRAM-SHA-256, SCRAM-SHA-512 or OAUTHBEARER.
    mechanism: ''
    username: ''
    password: { name: '', key: KAFKA_SASL_PASSWORD }
    # OAUTHBEARER takes one of tokenUrl, tokenFile and serviceAccountAudience.
    oauth:
      tokenUrl: ''
      clientId: ''
      clientSecret: { name: '', key: KAFKA_OAUTH_CLIENT_SECRET }
      scope: ''
      # A file from extraVolumes, which something else keeps fresh.
      tokenFile: ''
      # Sends the pod's service account token, issued for this audience.
      serviceAccountAudience: ''
  topics:
    # keyloom, strimzi (as KafkaTopic resources) or external.
    createdBy: keyloom
    partitions: 6
    # If 0, it is 3; for Keyloom's own, the number of brokers if that is fewer.
    replicas: 0
    strimzi:
      cluster: kafka
      # The one that the topic operator watches. The release's if empty.
      namespace: ''

logLevel: info
# The pods' networks. Network policies let only the gateway and Prometheus reach a service's port.
trustedProxies: [10.0.0.0/8, 100.64.0.0/10, 172.16.0.0/12, 192.168.0.0/16, 'fc00::/7']
# Private networks that webhooks, hooks and SMTP may reach.
outboundAllow: []
# A forward proxy for webhooks, hooks, key sets, Twilio and the FIDO metadata; see docs/operate/proxy.md.
outboundProxy:
  # Such as http://proxy.internal:3128. If it needs a password, leave this empty, and put HTTPS_PROXY
  # and HTTP_PROXY into the Secret.
  url: ''
  # NO_PROXY: domains and networks that are reached directly.
  noProxy: []
  # OUTBOUND_VIA_PROXY: domains that the proxy resolves, and private networks that are behind it.
  viaProxy: []

# These five are for every pod that runs Keyloom, and so not for the gateway. Each entry of
# `services`, `gateway`, `migration`, `appsJob` and `toolbox` can add its own under the same names.
# docs/reference/settings.md lists the variables.
extraEnv: []
extraVolumes: []
extraVolumeMounts: []
# Containers that start before Keyloom and stop after it, also in a Job. They need Kubernetes 1.29.
sidecars: []
# They run after the sidecars have started.
initContainers: []

# For every pod. Each entry of `services`, and `gateway`, overrides any part of it.
# These defaults request 3.7 cores and 3.6 GiB, and need metrics-server; see values-small.yaml.
defaults:
  # With autoscaling, the least.
  replicas: 2
  autoscaling:
    enabled: true
    maxReplicas: 3
    # A process uses about one core at most, so it scales on cores used.
    averageCpu: 600m
  disruptionBudget: { enabled: true, maxUnavailable: 1 }
  resources:
    requests: { cpu: 250m, memory: 256Mi }
    limits: { memory: 512Mi }
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ''
  deploymentAnnotations: {}
  # These five are laid over the chart's own, which meet the Pod Security profile `restricted`.
  podSecurityContext: {}
  securityContext: {}
  startupProbe: {}
  livenessProbe: {}
  readinessProbe: {}
  # They replace a loose spread over nodes and zones. The chart adds a missing labelSelector.
  topologySpreadConstraints: []

services:
  config: {}
  sessions: { autoscaling: { maxReplicas: 6 } }
  ceremonies: { autoscaling: { maxReplicas: 6 } }
  step-up: {}
  projection: {}
  webhooks: {}
  notices: {}

gateway:
  image:
    repository: nginxinc/nginx-unprivileged
    tag: 1.28-alpine
    digest: ''
    pullPolicy: IfNotPresent
  # Where your ingress controller or load balancer is. Only its X-Forwarded-For is believed.
  # If pods have global IPv6 addresses, add their range here and to the top-level trustedProxies.
  trustedProxies: [10.0.0.0/8, 100.64.0.0/10, 172.16.0.0/12, 192.168.0.0/16, 'fc00::/7']
  # Which entry of that header is the client: 1 is the last, 2 the one before it, up to 5.
  # Google's load balancers append their own address, and need 2.
  proxyHops: 1
  serviceAnnotations: {}
  resources:
    requests: { cpu: 100m, memory: 64Mi }

# A hook, before each install and upgrade. Without it, the first service to start migrates, and the
# services cannot have separate roles.
migration:
  enabled: true
  # Each try waits a minute for the database, and three fit into Helm's five minutes.
  backoffLimit: 2
  # After this the Job is stopped, also if Helm has given up or the release is gone.
  deadlineSeconds: 3600
  # For the migration and the test. An injected sidecar that never exits must be turned off here.
  podAnnotations: {}
  resources:
    requests: { cpu: 100m }

# A CronJob that is never scheduled. A Job made from it is a pod for `keyloom` commands.
# See docs/operate/kubernetes.md.
toolbox:
  enabled: true
  # A toolbox that nobody deletes ends after this time.
  lifetimeSeconds: 28800
  resources:
    requests: { cpu: 100m }

# A CronJob that runs `keyloom archive`. See docs/operate/archive.md.
archive:
  enabled: false
  schedule: '17 3 * * *'
  olderThan: 90d
  # A PersistentVolumeClaim of yours. Its files become the only copy of that history.
  existingClaim: ''
  # The group that may write to the volume. 0 leaves it to the platform, as OpenShift needs.
  fsGroup: 1000
  # Readers of the log that will never run again, and so are not waited for.
  ignoreReaders: []
  # An injected sidecar that never exits must be turned off here.
  podAnnotations: {}
  resources:
    requests: { cpu: 100m }

# Either of these two sends the host of publicUrl to the port that refuses the management API.
ingress:
  enabled: true
  className: ''
  annotations: {}
  # Leave it empty if TLS ends before the ingress controller.
  tlsSecret: ''
  extraHosts: []
httpRoute:
  enabled: false
  # Your Gateway, such as [{ name: public, namespace: gateways, sectionName: https }].
  parentRefs: []
  annotations: {}
  extraHosts: []

# Either of these two sends the host of consoleUrl to the management port. That port serves the whole
# management API, so use an internal controller, and admit it with networkPolicy.managementFrom.
consoleIngress:
  enabled: false
  className: ''
  # Allows the public Ingress's class, where annotations keep a route internal, as with AWS's ALB.
  sharesPublicClass: false
  annotations: {}
  tlsSecret: ''
consoleHttpRoute:
  enabled: false
  parentRefs: []
  annotations: {}

# Who may connect. Nobody else may; egress is open, since subscribers can be anywhere.
networkPolicy:
  enabled: true
  publicFrom: [{ namespaceSelector: { matchLabels: { keyloom/ingress: 'true' } } }]
  managementFrom: [{ namespaceSelector: { matchLabels: { keyloom/management: 'true' } } }]
  monitoringFrom: [{ namespaceSelector: { matchLabels: { keyloom/monitoring: 'true' } } }]

# The first two need the Prometheus operator. `labels` are those that your Prometheus selects by.
monitoring:
  podMonitor: { enabled: false, interval: 30s, labels: {} }
  alerts: { enabled: false, labels: {} }
  dashboard: { enabled: false, labels: { grafana_dashboard: '1' } }
  # Admits networkPolicy.monitoringFrom to /metrics without a PodMonitor.
  scrapedWithoutOperator: false
