openapi: 3.1.0
info:
  title: GPM's API, as gpmbridge understands it
  version: "1"
  description: >-
    Not published by Global Payments. It is written from their developers guide, and checked only against gpmbridge's
    emulator. Every call takes a RequestID header. Tokens come from the realm, which is a standard OpenID provider.
servers:
  - url: https://uat1-api.mygp.{location}
    description: uat2 follows the same pattern. Live has no prefix.
    variables: {location: {default: cz, enum: [cz, sk, at, ro, global]}}
  - url: http://localhost:8090
    description: The emulator
security:
  - partner: []
paths:
  /v1/subscriptions/{id}:
    put:
      operationId: report
      summary: Report a subscription's status
      parameters: &id [{name: id, in: path, required: true, schema: {type: string}}]
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, required: [status], properties: {status: {$ref: "#/components/schemas/Status"}, attributes: {$ref: "#/components/schemas/Texts"}}}
      responses:
        "200": {description: Taken.}
        4XX: &refusal
          description: 404 for an unknown subscription, 422 for a status that it cannot take.
          content:
            application/json:
              schema: {type: object, required: [reason], properties: {reason: {type: string}, details: {$ref: "#/components/schemas/Texts"}}}
        5XX: {<<: *refusal, description: GPM failed.}
  /v1/user-profiles/self:
    get:
      operationId: profile
      summary: The user of a sign-in's access token
      security: [{user: []}]
      responses:
        "200": {description: The user., content: {application/json: {schema: {$ref: "#/components/schemas/Profile"}}}}
        <<: &errors {4XX: {$ref: "#/components/responses/Error"}, 5XX: {$ref: "#/components/responses/Error"}}
  /v1/companies:
    get:
      operationId: companies
      summary: The market's active companies
      parameters: &paging
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 100}}
        - {name: offset, in: query, schema: {type: integer, minimum: 0}}
      responses: {"200": {description: One page., content: {application/json: {schema: {$ref: "#/components/schemas/CompanyPage"}}}}, <<: *errors}
  /v1/companies/{id}:
    parameters: *id
    get:
      operationId: company
      summary: One company, by business id
      responses: {"200": {description: The company., content: {application/json: {schema: {$ref: "#/components/schemas/Company"}}}}, <<: *errors}
  /v1/companies/{id}/locations:
    parameters: *id
    get:
      operationId: merchantLocations
      summary: Its outlets and gateways
      parameters: *paging
      responses: {"200": {description: One page., content: {application/json: {schema: {$ref: "#/components/schemas/MerchantLocationPage"}}}}, <<: *errors}
  /v1/companies/{id}/subscriptions:
    parameters: *id
    get:
      operationId: companySubscriptions
      summary: Its subscriptions
      parameters: *paging
      responses: {"200": {description: One page., content: {application/json: {schema: {$ref: "#/components/schemas/SubscriptionPage"}}}}, <<: *errors}
  /v1/locations/{mid}:
    parameters: &mid [{name: mid, in: path, required: true, schema: {type: string}}]
    get:
      operationId: merchantLocation
      summary: One outlet or gateway
      responses: {"200": {description: The merchant location., content: {application/json: {schema: {$ref: "#/components/schemas/MerchantLocation"}}}}, <<: *errors}
  /v1/locations/{mid}/terminals:
    parameters: *mid
    get:
      operationId: terminals
      summary: Its terminals
      parameters: *paging
      responses: {"200": {description: One page., content: {application/json: {schema: {$ref: "#/components/schemas/TerminalPage"}}}}, <<: *errors}
  /v1/terminals/{number}:
    get:
      operationId: terminal
      summary: One terminal
      parameters: [{name: number, in: path, required: true, schema: {type: string}}]
      responses: {"200": {description: The terminal., content: {application/json: {schema: {$ref: "#/components/schemas/Terminal"}}}}, <<: *errors}
  /v1/sandbox/customers:
    post:
      operationId: createCustomer
      summary: Make a test customer; without MIDs, GPM makes some up
      security: &sandbox [{partner: [manage_sandbox_data]}]
      requestBody: &mids {content: {application/json: {schema: {$ref: "#/components/schemas/MIDs"}}}}
      responses: &customer {"200": {description: Done., content: {application/json: {schema: {$ref: "#/components/schemas/SandboxCustomer"}}}}, <<: *errors}
  /v1/sandbox/customers/{key}/add-outlets:
    parameters: &key [{name: key, in: path, required: true, schema: {type: string}}]
    post: {operationId: addOutlets, summary: Add outlets, security: *sandbox, requestBody: *mids, responses: *customer}
  /v1/sandbox/customers/{key}/add-gateways:
    parameters: *key
    post: {operationId: addGateways, summary: Add gateways; the answer lists them under outlets, security: *sandbox, requestBody: *mids, responses: *customer}
  /v1/sandbox/customers/{key}/remove-outlets:
    parameters: *key
    post:
      operationId: removeOutlets
      summary: Remove outlets
      security: *sandbox
      requestBody: *mids
      responses: &receipt {"200": {description: Done., content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}}, <<: *errors}
  /v1/sandbox/customers/{key}/remove-gateways:
    parameters: *key
    post: {operationId: removeGateways, summary: Remove gateways, security: *sandbox, requestBody: *mids, responses: *receipt}
  /v1/sandbox/customers/{key}/subscriptions:
    parameters: *key
    get:
      operationId: sandboxSubscriptions
      summary: A test customer's subscriptions to your offers
      security: *sandbox
      responses: {"200": {description: All of them., content: {application/json: {schema: {$ref: "#/components/schemas/SandboxSubscriptions"}}}}, <<: *errors}
  /v1/sandbox/users:
    post:
      operationId: invite
      summary: Make a link that pairs a user with a test customer
      security: *sandbox
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [customer_key], properties: {customer_key: {type: string}}}}}
      responses: {"200": {description: The link., content: {application/json: {schema: {$ref: "#/components/schemas/Invitation"}}}}, <<: *errors}
  /v1/sandbox/orders:
    post:
      operationId: order
      summary: Have GPM send you a start, an update or a cease
      security: *sandbox
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Order"}}}}
      responses: {"200": {description: The order is on its way., content: {application/json: {schema: {$ref: "#/components/schemas/OrderReceipt"}}}}, <<: *errors}
components:
  securitySchemes:
    partner:
      type: oauth2
      flows:
        clientCredentials:
          tokenUrl: https://uat1.mygp.cz/auth/realms/mygp-cz/protocol/openid-connect/token
          scopes: {manage_sandbox_data: The sandbox routes}
    user: {type: http, scheme: bearer, description: The access token of a user's OIDC login.}
  responses:
    Error:
      description: 404 for an unknown id, 409 for one that several things share, 429 when throttled.
      content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}
  schemas:
    Status: {type: string, enum: [ACTIVATING, ACTIVE, MODIFYING, SUSPENDED, PAUSED, CEASING, CEASED]}
    Time: {type: string, description: "A date, a time without a zone, or RFC 3339.", pattern: '^\d{4}-\d\d-\d\d'}
    Texts: {type: object, additionalProperties: {type: string}}
    Address:
      type: object
      properties: {street: &text {type: string}, house: *text, city: *text, zip_code: *text, country_code: *text}
    Profile:
      type: object
      required: [business_id]
      properties: {business_id: *text, first_name: *text, last_name: *text, email: *text}
    Company:
      type: object
      required: [business_id, company_name]
      properties:
        business_id: *text
        company_name: *text
        registered_address: {$ref: "#/components/schemas/Address"}
        <<: &listed
          self: {type: string, description: "In a list, the address of the whole entry."}
          activated: {$ref: "#/components/schemas/Time"}
          updated: {$ref: "#/components/schemas/Time"}
    MerchantLocation:
      type: object
      required: [mid, location_name, location_type]
      properties:
        mid: *text
        business_id: *text
        location_name: *text
        location_type: {type: string, examples: [outlet, ecommerce]}
        address: {$ref: "#/components/schemas/Address"}
        <<: *listed
    Terminal:
      type: object
      required: [terminal_number, terminal_type]
      properties:
        terminal_number: *text
        terminal_type: *text
        mid: *text
        business_id: *text
        receipt_rows: &texts {type: array, items: *text}
        <<: [*listed, &dated {created: {$ref: "#/components/schemas/Time"}, modified: {$ref: "#/components/schemas/Time"}}]
    Subscription:
      type: object
      required: [id, offer_id, status]
      properties: {id: *text, offer_id: *text, status: {$ref: "#/components/schemas/Status"}, <<: *dated}
    CompanyPage:
      <<: &page {type: object, required: [count, next, results]}
      properties:
        results: {type: array, items: {$ref: "#/components/schemas/Company"}}
        <<: &links {count: {type: integer}, next: {type: [string, "null"]}, previous: {type: [string, "null"]}}
    MerchantLocationPage: {<<: *page, properties: {results: {type: array, items: {$ref: "#/components/schemas/MerchantLocation"}}, <<: *links}}
    TerminalPage: {<<: *page, properties: {results: {type: array, items: {$ref: "#/components/schemas/Terminal"}}, <<: *links}}
    SubscriptionPage: {<<: *page, properties: {results: {type: array, items: {$ref: "#/components/schemas/Subscription"}}, <<: *links}}
    MIDs: {type: object, properties: {outlets: *texts, gateways: *texts}}
    Order:
      type: object
      required: [customer_key, offer_id, operation]
      properties:
        customer_key: *text
        offer_id: *text
        operation: {type: string, enum: [ADD, MODIFY, REMOVE]}
        subscription_id: {type: string, description: For MODIFY and REMOVE.}
    Receipt:
      type: object
      required: [code, message]
      properties: &said {code: {type: string, description: The HTTP status.}, message: *text, description: *text}
    SandboxCustomer:
      type: object
      properties:
        customer_key: *text
        outlets: &made
          type: array
          items: {type: object, required: [locid], properties: {locid: {type: string, description: The MID.}, location_number: *text}}
        gateways: *made
        <<: *said
    Invitation: {type: object, required: [invitation_url], properties: {invitation_url: *text, <<: *said}}
    OrderReceipt: {type: object, required: [order_id], properties: {order_id: *text, <<: *said}}
    SandboxSubscriptions:
      type: object
      required: [count, items]
      properties:
        count: {type: integer}
        items:
          type: array
          items:
            type: object
            required: [subscription_id, offer_id, status]
            properties: {subscription_id: *text, offer_id: *text, origin_id: *text, status: {$ref: "#/components/schemas/Status"}, <<: *dated}
        <<: *said
