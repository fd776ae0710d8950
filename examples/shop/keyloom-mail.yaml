# Append this to keyloom.yaml if you have a mail server.
delivery:
  email:
    smtp_url: ${SMTP_URL}
    from: Coffee shop <shop@example.com>
