openapi: 3.1.0
info:
  title: The routes that GPM calls
  version: "1"
  description: >-
    The partner's side of the Global Payments Marketplace (GPM), as gpmbridge serves it on its public listener.
    Every answer echoes the RequestID header. The /sso routes are pages for browsers, and are in docs/sign-in.md.
servers:
  - url: http://127.0.0.1:8080
security:
  - gpmToken: []
paths:
  /subscriptions:
    post:
      operationId: start
      summary: Start a subscription
      description: The same body with the same RequestID is the same order, and gets the same subscription.
      parameters: [{$ref: "#/components/parameters/RequestID"}]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Order"}}}
      responses:
        "200": {$ref: "#/components/responses/Done"}
        "201": {$ref: "#/components/responses/Accepted"}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "422": {$ref: "#/components/responses/Refused"}
        "503": {$ref: "#/components/responses/Unavailable"}
  /subscriptions/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}}
      - {$ref: "#/components/parameters/RequestID"}
    put:
      operationId: update
      summary: Make a subscription cover exactly this plan
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Plan"}}}
      responses: &onSubscription
        "200": {$ref: "#/components/responses/Done"}
        "201": {$ref: "#/components/responses/Accepted"}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/Unknown"}
        "422": {$ref: "#/components/responses/Refused"}
        "503": {$ref: "#/components/responses/Unavailable"}
    delete:
      operationId: cease
      summary: End a subscription
      responses: *onSubscription
  /healthz:
    get:
      operationId: health
      summary: Whether the process runs
      security: []
      responses: &running
        "200":
          description: It does.
          content: &state {application/json: {schema: {type: object, required: [status], properties: {status: {type: string}}}}}
    head: {operationId: healthByHead, summary: The same, security: [], responses: {"200": {description: It does.}}}
    options: {operationId: healthByOptions, summary: The same, security: [], responses: *running}
  /readyz:
    get:
      operationId: readiness
      summary: Whether a load balancer should send orders here
      description: It gives no cause. The database is asked at most once a second, however many call.
      security: []
      responses: &readiness {"200": {description: It should., content: *state}, "503": {$ref: "#/components/responses/Unavailable"}}
    head: {operationId: readinessByHead, summary: The same, security: [], responses: {"200": {description: It should.}, "503": {description: It should not.}}}
    options: {operationId: readinessByOptions, summary: The same, security: [], responses: *readiness}
components:
  securitySchemes:
    gpmToken:
      type: http
      scheme: bearer
      bearerFormat: JWT
      description: An access token of a configured location's realm, whose azp is among that location's callers.
  parameters:
    RequestID: {name: RequestID, in: header, description: One is made if none comes., schema: {type: string, maxLength: 256}}
  responses:
    Done:
      description: The work is done, so the subscription is ACTIVE, or CEASED after a cease. No report follows.
      headers: &echo
        RequestID: {required: true, schema: {type: string}}
      content: &receipt {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}
    Accepted: {description: The order is stored. A status report follows., headers: *echo, content: *receipt}
    Invalid:
      description: Nothing was stored. details has a key for each bad field. A body may be 1 MiB at most.
      headers: *echo
      content: &error {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Unauthorized: {description: The token is missing or not valid., headers: *echo, content: *error}
    Forbidden: {description: The token is good but its client is not a caller., headers: *echo, content: *error}
    Unknown: {description: The token's location has no such subscription., headers: *echo, content: *error}
    Refused: {description: "The backend refused the order, or the subscription's state does not allow it.", headers: *echo, content: *error}
    Unavailable:
      description: The signing keys or the database cannot be reached, or too many requests are in flight. Send it again.
      headers:
        <<: *echo
        Retry-After: {required: true, schema: {type: integer}}
      content: *error
  schemas:
    Value: {type: string, minLength: 1, maxLength: 256}
    List:
      description: Missing or null means empty. Order and repeats mean nothing.
      type: [array, "null"]
      maxItems: 10000
      items: {$ref: "#/components/schemas/Value"}
    Plan:
      type: object
      required: [offer_id]
      properties:
        offer_id: {$ref: "#/components/schemas/Value"}
        capabilities: {$ref: "#/components/schemas/List"}
        outlets: {$ref: "#/components/schemas/List"}
        gateways: {$ref: "#/components/schemas/List"}
    Order:
      allOf:
        - $ref: "#/components/schemas/Plan"
        - type: object
          required: [market, business_id]
          anyOf: [{required: [company_key]}, {required: [customer_key]}]
          properties:
            market: {type: string, pattern: "^[A-Za-z]{2}$"}
            business_id: {$ref: "#/components/schemas/Value"}
            company_key: {$ref: "#/components/schemas/Value"}
            customer_key: {$ref: "#/components/schemas/Value"}
    Receipt:
      type: object
      required: [subscription_id, attributes]
      properties:
        subscription_id: {type: string}
        attributes: {type: object, additionalProperties: {type: string}}
    Error:
      type: object
      required: [reason, details]
      properties:
        reason: {type: string}
        details: {type: object, additionalProperties: {type: string}}
