apiVersion: batch/v1
kind: Job
metadata: { name: migrate }
spec:
  template:
    spec:
      serviceAccountName: migrate
      automountServiceAccountToken: true
      containers:
        - name: main
          # Only migrate waits for the database.
          command: [sh, -c, 'keyloom migrate && exec keyloom "$@"', sh]
          args: [provision, --to-secrets, keyloom-credentials, --yes]
