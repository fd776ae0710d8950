apiVersion: v2
name: keyloom
description: A self-hosted, event-sourced passkey service
type: application
version: 0.3.0
appVersion: 0.3.0
keywords: [passkeys, webauthn, authentication]
annotations:
  licenses: Apache-2.0
