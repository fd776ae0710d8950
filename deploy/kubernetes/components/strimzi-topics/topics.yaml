apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-passkey-registered }
spec: { topicName: passkey.registered }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-passkey-deleted }
spec: { topicName: passkey.deleted }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-assertion-failed }
spec: { topicName: assertion_failed }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-passkey-used }
spec: { topicName: passkey.used }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-user-created }
spec: { topicName: user.created }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-user-deleted }
spec: { topicName: user.deleted }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-profile-updated }
spec: { topicName: profile.updated }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-identifier-created }
spec: { topicName: identifier.created }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-identifier-deleted }
spec: { topicName: identifier.deleted }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-access-revoked }
spec: { topicName: access.revoked }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-recovery-started }
spec: { topicName: recovery.started }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-session-created }
spec: { topicName: session.created }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-session-revoked }
spec: { topicName: session.revoked }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-stepup-granted }
spec: { topicName: stepup.granted }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-sessions-revoked }
spec: { topicName: sessions.revoked }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-user-suspended }
spec: { topicName: user.suspended }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-user-reactivated }
spec: { topicName: user.reactivated }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-user-locked-down }
spec: { topicName: user.locked_down }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-config-changed }
spec: { topicName: config.changed }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata: { name: keyloom-dead-letter }
spec: { topicName: dead_letter }
