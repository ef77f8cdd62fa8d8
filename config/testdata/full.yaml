# Nastavení pro český trh
listen: :9090
public_url: https://gpm.example.com
admin:
  listen: 0.0.0.0:9091
  tokens: {Řehoř: an-admin-token-of-some-length}
database: postgres://bridge:database-password@db/bridge
temporal:
  address: temporal:7233
  api_key: temporal-api-key
gpm:
  environment: uat2
  locations:
    cz:
      client_id: "0123"
      client_secret: the-client-secret
      callers: [gpm-client]
      base_url: http://127.0.0.1:9000
backend:
  url: https://app.example.com/events/
  secrets: [whsec_c2lnbmluZy1rZXk=]
offers:
  3be2b9e5-4c5c-4ed3-9f93-925dd77c0214:
    name: Pokladna
    capabilities: [CAPID01, "007"]
    approval: true
lifecycle:
  sync_wait: 0s
  retry_max: 90s
sso:
  app_url: https://app.example.com/signed-in
  location: cz
  keys:
    - cauth: first
      key: "00112233445566778899001122334455"
log:
  level: debug
  format: text
