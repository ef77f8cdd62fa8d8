# Settings for gpmbridge. docs/settings.md describes them all; `gpmbridge doctor` checks them.
# Any value may be ${NAME}, for an environment variable, or ${file:PATH}.

# Fill this section in with what Global Payments issued. Until then, nothing calls GPM.
gpm:
  environment: null      # uat1, uat2 or live
  locations:
    cz:                  # cz, sk, at, ro or global: one entry for each that you sell in
      client_id: ""
      client_secret: ""
      callers: []        # the client ids that GPM calls you with

# GPM's calls arrive here. Put it behind HTTPS.
listen: :8080
# At a stop, /readyz fails for this long while orders are still taken, so that a load balancer can turn away.
drain: 5s

# The console, the vendor API, health and metrics. Keep it private.
admin:
  listen: 127.0.0.1:8081
  tokens:                # one for each person or program: the name goes into the trail
    ops: "ADMIN_TOKEN"
    app: "APP_TOKEN"
  roles:                 # app, viewer, support or operator; a token that is not named here is an operator's
    ops: operator
    app: app             # for your own software: it cannot cease, approve or list
  strict: true           # the vendor API refuses a field or a filter that it does not know

# For more than one machine, use postgres://USER:PASSWORD@HOST/NAME.
database: sqlite:gpmbridge.db
# Attributes, which often hold passwords, are stored encrypted. Keep a copy of this key: without it they are lost.
encryption_keys: ["ENCRYPTION_KEY"]

temporal:
  address: 127.0.0.1:7233
  namespace: default
  # ui_url: http://127.0.0.1:8233

# Your webhook, which needs the same secret. Without it, orders wait in the console to be fulfilled by hand.
# backend:
#   url: https://app.example.com/gpm/events
#   secrets: ["whsec_WEBHOOK_KEY"]

# Who is told when something needs a person; `gpmbridge notices test` tries each.
# notices:
#   - slack: ${SLACK_URL}

# What you sell, by GPM's offer id. Without it, every offer and capability is taken.
# offers:
#   3be2b9e5-4c5c-4ed3-9f93-925dd77c0214:
#     name: Pro
#     capabilities: [CAPID01]
#     approval: false    # true holds each start and change for a person
