openapi: 3.1.0
info:
  title: The vendor API and the webhook
  version: "1"
  description: What your backend may call on gpmbridge's admin listener, and what gpmbridge calls on your backend.
servers:
  - url: http://127.0.0.1:8081
security:
  - adminToken: []
webhooks:
  event:
    post:
      operationId: event
      summary: Carry out one operation
      description: Signed by the Standard Webhooks scheme. It comes at least once, and one at a time for a subscription.
      security: []
      parameters:
        - {name: webhook-id, in: header, required: true, description: The operation's id., schema: {type: string}}
        - {name: webhook-timestamp, in: header, required: true, description: Unix seconds., schema: {type: integer}}
        - {name: webhook-signature, in: header, required: true, description: One for each secret., schema: {type: string, pattern: "^v1,"}}
        - {name: traceparent, in: header, description: W3C's trace context. It comes while tracing is on., schema: {type: string}}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Event"}}}}
      responses:
        "200": &done {description: Done., content: {application/json: {schema: {$ref: "#/components/schemas/Completion"}}}}
        "201": *done
        "204": {description: Done.}
        "202": {description: Later. The backend will call complete or reject., content: {application/json: {schema: {$ref: "#/components/schemas/Completion"}}}}
        "422": {description: "Refused for good. The body has a reason, or is {} or empty.", content: {application/json: {schema: {$ref: "#/components/schemas/Refusal"}}}}
        default: {description: "A fault, as is any of the above with a web page or broken JSON. The event comes again, after the Retry-After of a 429 or 503."}
  notice:
    post:
      operationId: notice
      summary: Tell a receiver under notices of something that needs a person
      description: Signed in the same way, with that receiver's secret. It comes at least once. One that fails may come after a later one.
      security: []
      parameters:
        - {name: webhook-id, in: header, required: true, description: The notice's id., schema: {type: string}}
        - {name: webhook-timestamp, in: header, required: true, description: Unix seconds., schema: {type: integer}}
        - {name: webhook-signature, in: header, required: true, schema: {type: string, pattern: "^v1,"}}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Notice"}}}}
      responses:
        2XX: {description: "Taken, unless the body is a web page."}
        default: {description: "It comes again, except after 400, 410, 413, 415 or 422."}
paths:
  /v1/subscriptions:
    get:
      operationId: list
      summary: List subscriptions
      parameters:
        - {$ref: "#/components/parameters/BusinessID"}
        - {$ref: "#/components/parameters/CompanyKey"}
        - {$ref: "#/components/parameters/MID"}
        - {$ref: "#/components/parameters/Market"}
        - {$ref: "#/components/parameters/Product"}
        - {$ref: "#/components/parameters/OfferID"}
        - {name: status, in: query, schema: {$ref: "#/components/schemas/Status"}}
        - {name: attention, in: query, description: Only those that need attention., schema: {type: boolean}}
        - {name: location, in: query, schema: {$ref: "#/components/schemas/Location"}}
        - &refusedOnly {name: refused, in: query, description: Only starts that were refused after a 201., schema: {type: boolean}}
        - &completedSince {name: completed_since, in: query, description: Only those whose backend completed work from this time or date on., schema: {type: string}}
        - &completedUntil {name: completed_until, in: query, schema: {type: string}}
        - {name: search, in: query, description: "A whole id of any kind; failing that, the start of one, or part of a company's or a shop's name.", schema: {type: string}}
        - {$ref: "#/components/parameters/Limit"}
        - {$ref: "#/components/parameters/Cursor"}
      responses:
        "200": {description: One page., content: {application/json: {schema: {$ref: "#/components/schemas/SubscriptionPage"}}}}
        <<: &errors
          "400": {$ref: "#/components/responses/Invalid"}
          "401": {$ref: "#/components/responses/Unauthorized"}
          "403": {$ref: "#/components/responses/Forbidden"}
          "503": {$ref: "#/components/responses/Unavailable"}
  /v1/subscriptions/{id}:
    get:
      operationId: show
      summary: Show one subscription
      parameters: &id [{name: id, in: path, required: true, schema: {type: string}}]
      responses:
        "200": {description: The subscription., content: &subscription {application/json: {schema: {$ref: "#/components/schemas/Subscription"}}}}
        "404": {$ref: "#/components/responses/Unknown"}
        <<: *errors
  /v1/subscriptions/{id}/events:
    parameters: *id
    get:
      operationId: trail
      summary: Read its trail, oldest first
      parameters: [{$ref: "#/components/parameters/Limit"}, {$ref: "#/components/parameters/Cursor"}]
      responses:
        "200": {description: One page., content: {application/json: {schema: {$ref: "#/components/schemas/TrailPage"}}}}
        "404": {$ref: "#/components/responses/Unknown"}
        <<: *errors
  /v1/subscriptions/{id}/suspend:
    post:
      operationId: suspend
      summary: Stop the service, as for an unpaid invoice
      <<: &ask
        parameters: *id
        requestBody:
          content:
            application/json:
              schema:
                type: object
                properties: &wish
                  reason: {type: string}
                  at: {type: string, description: "When to do it: an RFC 3339 time, or a date for the start of that day in time_zone. Leave it out for now."}
                  until: {type: [string, "null"], description: When to resume. Only suspend and pause take it.}
        responses:
          "200": {description: There is nothing to do., content: *subscription}
          "202": {description: "Accepted, or scheduled. The backend is asked and then GPM is told.", content: *subscription}
          "404": {$ref: "#/components/responses/Unknown"}
          "409": {$ref: "#/components/responses/Conflict"}
          <<: *errors
  /v1/subscriptions/{id}/pause:
    post: {operationId: pause, summary: Pause it for the customer, <<: *ask}
  /v1/subscriptions/{id}/resume:
    post: {operationId: resume, summary: End a suspension or a pause, <<: *ask}
  /v1/subscriptions/{id}/cease:
    post: {operationId: cease, summary: End it for good, <<: *ask}
  /v1/subscriptions/{id}/retry:
    post:
      operationId: retry
      summary: Try the stuck work now
      <<: &mend
        parameters: *id
        responses:
          "202": {description: Accepted., content: *subscription}
          "404": {$ref: "#/components/responses/Unknown"}
          "409": {$ref: "#/components/responses/Conflict"}
          <<: *errors
  /v1/subscriptions/{id}/dismiss:
    post: {operationId: dismiss, summary: Give up a refused change or a report that GPM will not take, <<: *mend}
  /v1/subscriptions/{id}/attributes:
    post:
      operationId: setAttributes
      summary: Merge attributes into the subscription's, and report them to GPM
      description: A null removes one. While an order is in progress they go with its outcome. A ceased subscription takes none.
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [attributes], properties: {attributes: {type: object, additionalProperties: {type: [string, "null"]}}}}}}
      <<: *mend
  /v1/subscriptions/{id}/resend:
    post:
      operationId: resend
      summary: Send a backend that lost its data an activation, and then any suspension or pause
      description: They go ahead of open operations, under new versions. The status stays as it is. One that has ceased gets its cease again.
      <<: *mend
  /v1/subscriptions/{id}/adopt-offer:
    post: {operationId: adoptOffer, summary: Change to the offer that reconciliation found at GPM, <<: *mend}
  /v1/subscriptions/{id}/confirm:
    post: {operationId: confirm, summary: Let all that a restore brought back as scheduled happen, <<: *mend}
  /v1/subscriptions/{id}/erase:
    post:
      operationId: erase
      summary: Remove all that names or describes the customer, once it has ceased and GPM knows
      parameters: *id
      responses:
        "200": {description: It is erased., content: *subscription}
        "404": {$ref: "#/components/responses/Unknown"}
        "409": {$ref: "#/components/responses/Conflict"}
        <<: *errors
  /v1/retry:
    post:
      operationId: retryFailing
      summary: Try all failing work now, or that of a filter
      description: Refusals and approvals are left alone. The filter is the list's, in the query or as a JSON object. With `Accept` set to `application/x-ndjson`, lines of progress come before the answer.
      parameters: &filters
        - {$ref: "#/components/parameters/BusinessID"}
        - {$ref: "#/components/parameters/CompanyKey"}
        - {$ref: "#/components/parameters/MID"}
        - {$ref: "#/components/parameters/Market"}
        - {$ref: "#/components/parameters/Product"}
        - {$ref: "#/components/parameters/OfferID"}
        - {name: status, in: query, schema: {$ref: "#/components/schemas/Status"}}
        - {name: attention, in: query, schema: {type: boolean}}
        - {name: location, in: query, schema: {$ref: "#/components/schemas/Location"}}
        - {name: search, in: query, schema: {type: string}}
        - *refusedOnly
        - *completedSince
        - *completedUntil
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties: {business_id: {}, company_key: {}, mid: {}, market: {}, product: {}, offer_id: {}, status: {}, attention: {}, location: {}, search: {},
                refused: {}, completed_since: {}, completed_until: {}}
      responses:
        "202":
          description: So many subscriptions are being tried again.
          content: {application/json: {schema: {type: object, required: [retried], properties: {retried: {type: integer}}}}}
        <<: *errors
  /v1/many/suspend:
    post:
      operationId: suspendMany
      summary: Suspend those of a list, or all that the filters pick
      <<: &many
        description: It is safe to repeat. An input that it does not know gets 400. Like a retry of all, it can tell of its progress.
        parameters: *filters
        requestBody:
          required: true
          content:
            application/json:
              schema:
                type: object
                properties:
                  <<: *wish
                  ids: {type: array, maxItems: 10000, items: {type: string}, description: "Subscription ids or business ids. Of the filters, only offer_id, product and market narrow them."}
                  all: {type: boolean, description: In place of ids.}
                  dry_run: {type: boolean}
        responses:
          "202":
            description: What came of it, or would. If any of ids is unmatched, nothing was done.
            content:
              application/json:
                schema:
                  type: object
                  required: [unmatched, items, accepted, unchanged, refused]
                  properties:
                    unmatched: {type: array, items: {type: object, properties: {name: {type: string}, problem: {type: string}}}}
                    items:
                      description: After a dry run every subscription, and else those that were refused.
                      type: array
                      items:
                        type: object
                        properties:
                          <<: &owner {business_id: {type: string}, company_name: {type: string}, offer_id: {type: string}, offer_name: {type: string}, product: {type: string}}
                          id: {type: string}
                          status: {$ref: "#/components/schemas/Status"}
                          result: {type: string, enum: [accepted, unchanged, refused]}
                          reason: {type: string}
                    accepted: {type: integer}
                    unchanged: {type: integer}
                    refused: {type: integer}
          <<: *errors
  /v1/many/pause:
    post: {operationId: pauseMany, summary: Pause many, <<: *many}
  /v1/many/resume:
    post: {operationId: resumeMany, summary: Resume many, <<: *many}
  /v1/many/cease:
    post: {operationId: ceaseMany, summary: Cease many, <<: *many}
  /v1/scheduled:
    get:
      operationId: scheduled
      summary: List what is scheduled, soonest first
      parameters:
        - {name: subscription_id, in: query, schema: {type: string}}
        - {$ref: "#/components/parameters/Product"}
        - {$ref: "#/components/parameters/OfferID"}
        - {$ref: "#/components/parameters/Limit"}
        - {$ref: "#/components/parameters/Cursor"}
      responses:
        "200":
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required: [items, next]
                properties:
                  next: {type: [string, "null"]}
                  items:
                    type: array
                    items:
                      type: object
                      required: [id, action, at, reason, actor, subscription_id]
                      properties:
                        subscription_id: {type: string}
                        <<:
                          - *owner
                          - &scheduled
                            id: {type: string}
                            action: {type: string, enum: [suspend, pause, resume, cease]}
                            at: {$ref: "#/components/schemas/Time"}
                            reason: {type: string}
                            actor: {type: string}
                            needs_confirming: {type: boolean, description: A restore brought it back.}
        <<: *errors
  /v1/scheduled/{id}:
    delete:
      operationId: cancelScheduled
      summary: Cancel a scheduled action, and the until that came with it
      <<: &decideOnScheduled
        parameters: *id
        responses:
          "200": {description: Done., content: *subscription}
          "404": {$ref: "#/components/responses/Unknown"}
          <<: *errors
  /v1/scheduled/{id}/confirm:
    post: {operationId: confirmScheduled, summary: Let one that a restore brought back happen, <<: *decideOnScheduled}
  /v1/scheduled/confirm:
    post:
      operationId: confirmAllScheduled
      summary: Let all that a restore brought back happen
      parameters: [{$ref: "#/components/parameters/Product"}, {$ref: "#/components/parameters/OfferID"}]
      responses:
        "202":
          description: The schedules of so many subscriptions were confirmed.
          content: {application/json: {schema: {type: object, required: [confirmed], properties: {confirmed: {type: integer}}}}}
        <<: *errors
  /v1/operations/{id}:
    get:
      operationId: operation
      summary: Show one operation, open or ended, with its whole event
      parameters: *id
      responses:
        "200": {description: The operation., content: {application/json: {schema: {$ref: "#/components/schemas/OperationWithEvent"}}}}
        "404": {$ref: "#/components/responses/Unknown"}
        <<: *errors
  /v1/operations/{id}/approve:
    post:
      operationId: approve
      summary: Let a held operation go to the backend
      <<: &decide
        parameters: *id
        responses:
          "200": {description: "Taken, now or before.", content: *subscription}
          "404": {$ref: "#/components/responses/Unknown"}
          "409": {$ref: "#/components/responses/Conflict"}
          <<: *errors
  /v1/operations/{id}/complete:
    post:
      operationId: complete
      summary: Say that an operation is done
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Completion"}}}}
      <<: *decide
  /v1/operations/{id}/reject:
    post:
      operationId: reject
      summary: Refuse an operation
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Refusal"}}}}
      <<: *decide
  /v1/operations/{id}/progress:
    post:
      operationId: progress
      summary: Say how far long work is
      requestBody: {required: true, content: {application/json: {schema: {type: object, required: [message], properties: {message: {type: string}}}}}}
      <<: *decide
  /v1/entitlements:
    get:
      operationId: entitlements
      summary: List the subscriptions that are usable now
      description: Give at least one of business_id, company_key and mid.
      parameters:
        - {$ref: "#/components/parameters/BusinessID"}
        - {$ref: "#/components/parameters/CompanyKey"}
        - {$ref: "#/components/parameters/MID"}
        - {$ref: "#/components/parameters/Market"}
        - {$ref: "#/components/parameters/Product"}
        - {$ref: "#/components/parameters/OfferID"}
        - {name: all, in: query, description: Also those that are not in service., schema: {type: boolean}}
      responses:
        "200":
          description: Those that are ACTIVE, or being changed from ACTIVE.
          content: {application/json: {schema: {type: object, required: [items], properties: {items: {$ref: "#/components/schemas/Subscriptions"}}}}}
        <<: *errors
  /v1/entitlements/changes:
    get:
      operationId: entitlementChanges
      summary: Keep a copy of who is entitled
      description: With no cursor it gives every subscription, and then each again when its entitlement or its plan changes.
      parameters: [{$ref: "#/components/parameters/Product"}, {$ref: "#/components/parameters/Limit"}, {$ref: "#/components/parameters/Cursor"}]
      responses:
        "200":
          description: One page. Each subscription is as it stands now, and replaces what you had of it.
          content:
            application/json:
              schema:
                type: object
                required: [items, next, more, reset]
                properties:
                  items: {$ref: "#/components/schemas/Subscriptions"}
                  next: {type: string}
                  more: {type: boolean, description: Ask again at once. Without it you have caught up.}
                  reset: {type: boolean, description: "This page begins a new copy, as after a restore. Drop the old one once you have caught up."}
        <<: *errors
  /v1/events:
    get:
      operationId: feed
      summary: Follow every subscription's events
      description: A reader that passes each next as the cursor gets every event once, and a subscription's events in their order.
      parameters:
        - &since {name: since, in: query, description: "An RFC 3339 time, or a date in the setting time_zone.", schema: {type: string}}
        - &until {name: until, in: query, schema: {type: string}}
        - {name: type, in: query, description: "One or more, with commas between.", schema: {type: string}}
        - {name: actor, in: query, schema: {type: string}}
        - {$ref: "#/components/parameters/Product"}
        - {$ref: "#/components/parameters/OfferID"}
        - {$ref: "#/components/parameters/Limit"}
        - {name: cursor, in: query, description: "The next of the page before, or now to start at the end.", schema: {type: string}}
      responses:
        "200": {description: "One page, which is empty if nothing is new.", content: {application/json: {schema: {$ref: "#/components/schemas/FeedPage"}}}}
        <<: *errors
  /v1/turned-away:
    get:
      operationId: turnedAway
      summary: List GPM's recent orders that were not taken, newest first
      parameters:
        - {name: search, in: query, description: "Part of a name, a MID, or the start of another id.", schema: {type: string}}
        - {$ref: "#/components/parameters/Product"}
        - {$ref: "#/components/parameters/OfferID"}
        - {$ref: "#/components/parameters/Limit"}
        - {$ref: "#/components/parameters/Cursor"}
      responses:
        "200": {description: One page., content: {application/json: {schema: {$ref: "#/components/schemas/TurnedAwayPage"}}}}
        <<: *errors
  /v1/calls:
    get:
      operationId: calls
      summary: List orders, calls to the backend and reports, newest first
      parameters:
        - {$ref: "#/components/parameters/Product"}
        - {$ref: "#/components/parameters/OfferID"}
        - {name: subscription_id, in: query, schema: {type: string}}
        - {name: operation_id, in: query, schema: {type: string}}
        - {name: request_id, in: query, schema: {type: string}}
        - {name: kind, in: query, schema: {type: string, enum: [order, backend, report]}}
        - {name: failed, in: query, description: "Only those that failed or were refused, or only the others.", schema: {type: boolean}}
        - &fromTime {name: since, in: query, description: "A time or a date. Without a zone, it is in time_zone.", schema: {type: string}}
        - &toTime {name: until, in: query, description: The same. That moment is left out., schema: {type: string}}
        - {$ref: "#/components/parameters/Limit"}
        - {$ref: "#/components/parameters/Cursor"}
      responses:
        "200": {description: One page., content: {application/json: {schema: {$ref: "#/components/schemas/CallPage"}}}}
        <<: *errors
  /v1/audit:
    get:
      operationId: audit
      summary: List who did and saw what, newest first
      parameters:
        - {name: actor, in: query, schema: {type: string}}
        - {name: action, in: query, schema: {type: string}}
        - {name: subscription_id, in: query, schema: {type: string}}
        - *fromTime
        - *toTime
        - {$ref: "#/components/parameters/Limit"}
        - {$ref: "#/components/parameters/Cursor"}
      responses:
        "200": {description: One page., content: {application/json: {schema: {$ref: "#/components/schemas/AuditPage"}}}}
        <<: *errors
  /v1/sessions:
    get:
      operationId: sessions
      summary: List who is signed in to the console
      parameters: [{name: actor, in: query, schema: {type: string}}]
      responses:
        "200": {description: All of them., content: {application/json: {schema: {$ref: "#/components/schemas/SessionPage"}}}}
        <<: *errors
    delete:
      operationId: endSessions
      summary: End a person's or a token's sessions for good, on every replica
      parameters: [{name: actor, in: query, required: true, schema: {type: string}}]
      responses:
        "200":
          description: So many have ended.
          content: {application/json: {schema: {type: object, required: [ended], properties: {ended: {type: integer}}}}}
        <<: *errors
  /v1/statement:
    get:
      operationId: statement
      summary: Count a month's days for each subscription and offer
      parameters:
        - {name: month, in: query, required: true, schema: &month {type: string, examples: [2026-11]}}
        - &zone {name: time_zone, in: query, description: An IANA name. The default is the setting time_zone., schema: {type: string}}
        - {name: limit, in: query, description: "With this or a cursor, the answer is one page.", schema: {type: integer, minimum: 1, maximum: 1000}}
        - {name: cursor, in: query, schema: {type: string}}
        - {$ref: "#/components/parameters/Product"}
        - {$ref: "#/components/parameters/OfferID"}
      responses:
        "200": {description: The whole month or a page., content: {application/json: {schema: {$ref: "#/components/schemas/Statement"}}}}
        <<: *errors
  /v1/figures:
    get:
      operationId: figures
      summary: Count starts, refusals, ceases and active subscriptions by month and offer
      parameters:
        - {name: from, in: query, description: The default is eleven months before the last. At most 120 months., schema: *month}
        - {name: to, in: query, description: The default is this month., schema: *month}
        - *zone
        - {$ref: "#/components/parameters/Product"}
        - {$ref: "#/components/parameters/OfferID"}
      responses:
        "200": {description: The figures., content: {application/json: {schema: {$ref: "#/components/schemas/Figures"}}}}
        <<: *errors
  /v1/reconcile:
    get:
      operationId: reconciliation
      summary: How far the comparison with GPM has come
      responses:
        "200":
          description: The pass under way, and the last one that finished.
          content:
            application/json:
              schema:
                type: object
                required: [running, last]
                properties:
                  running: &pass
                    type: [object, "null"]
                    properties:
                      started_at: {type: string, format: date-time}
                      finished_at: {type: [string, "null"], format: date-time}
                      compared: {type: integer}
                      failed: {type: integer, description: Companies that could not be compared.}
                  last: *pass
        <<: *errors
    post:
      operationId: reconcile
      summary: Compare the store with GPM now
      responses:
        "202": {description: Started., content: &state {application/json: {schema: {$ref: "#/components/schemas/State"}}}}
        <<: *errors
  /v1/signins/redeem:
    post:
      operationId: redeem
      summary: Exchange a sign-in's code, once and within 60 seconds
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [code], properties: {code: {type: string}}}}}
      responses:
        "200": {description: Who signed in., content: {application/json: {schema: {$ref: "#/components/schemas/SignIn"}}}}
        "404": {$ref: "#/components/responses/Unknown"}
        <<: *errors
  /healthz:
    get: {operationId: health, summary: Whether the process runs, security: [], responses: {"200": {description: It does., content: *state}}}
    head: {operationId: healthByHead, summary: The same, security: [], responses: {"200": {description: It does.}}}
    options: {operationId: healthByOptions, summary: The same, security: [], responses: {"200": {description: It does., content: *state}}}
  /readyz:
    get:
      operationId: readiness
      summary: Whether orders can be accepted
      security: []
      responses: &readiness {"200": {description: They can., content: *state}, "503": {$ref: "#/components/responses/Unavailable"}}
    head: {operationId: readinessByHead, summary: The same, security: [], responses: {"200": {description: They can.}, "503": {description: They cannot.}}}
    options: {operationId: readinessByOptions, summary: The same, security: [], responses: *readiness}
  /metrics:
    get:
      operationId: metrics
      summary: Metrics for Prometheus
      security: []
      responses: {"200": {description: The text format., content: {text/plain: {schema: {type: string}}}}}
components:
  securitySchemes:
    adminToken: {type: http, scheme: bearer, description: "One of admin.tokens. Its role is app, viewer, support or operator, and a viewer gets [redacted] for the value of each attribute."}
  parameters:
    BusinessID: {name: business_id, in: query, description: Unique only within a market., schema: {type: string}}
    CompanyKey: {name: company_key, in: query, schema: {type: string}}
    MID: {name: mid, in: query, description: An outlet or a gateway., schema: {type: string}}
    Market: {name: market, in: query, schema: {type: string}}
    Product: {name: product, in: query, description: "A product, or none for the offers that have no product.", schema: {type: string}}
    OfferID: {name: offer_id, in: query, description: An offer's id or its name., schema: {type: string}}
    Limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
    Cursor: {name: cursor, in: query, description: The next of the page before., schema: {type: string}}
  responses:
    Invalid: {description: details has a key for each bad field., content: &error {application/json: {schema: {$ref: "#/components/schemas/Error"}}}}
    Unauthorized: {description: The token is missing or wrong., content: *error}
    Forbidden: {description: The token's role does not allow it., content: *error}
    Unknown: {description: There is no such thing., content: *error}
    Conflict: {description: The present state does not allow it., content: *error}
    Unavailable: {description: Try again after Retry-After., content: *error}
  schemas:
    Status: {type: string, enum: [ACTIVATING, ACTIVE, MODIFYING, SUSPENDED, PAUSED, CEASING, CEASED]}
    Location: {type: string, enum: [cz, sk, at, ro, global]}
    Time: {type: string, format: date-time}
    Texts: {type: object, additionalProperties: {type: string}}
    State: {type: object, required: [status], properties: {status: {type: string}}}
    Completion: {type: object, properties: {attributes: {$ref: "#/components/schemas/Texts"}}}
    Refusal: {type: object, properties: &refusal {reason: {type: string}, details: {$ref: "#/components/schemas/Texts"}}}
    Error: {type: object, required: [reason, details], properties: *refusal}
    Items:
      type: object
      required: [capabilities, outlets, gateways]
      properties: &items
        capabilities: &list {type: array, items: {type: string}}
        outlets: *list
        gateways: *list
    Target:
      type: object
      required: [id, location, market, business_id, company_key, offer_id, capabilities, outlets, gateways, attributes]
      properties: &target
        id: {type: string}
        location: {$ref: "#/components/schemas/Location"}
        market: {type: string, pattern: "^[A-Z]{2}$"}
        business_id: {type: string}
        company_key: {type: string}
        product: {type: string, description: Absent if the offer has none.}
        offer_id: {type: string, description: In lower case.}
        <<: *items
        attributes: {$ref: "#/components/schemas/Texts"}
    Event:
      type: object
      required: [type, timestamp, data]
      properties:
        type:
          type: string
          enum: [subscription.activate, subscription.modify, subscription.suspend, subscription.pause, subscription.resume, subscription.cease]
        timestamp: {$ref: "#/components/schemas/Time"}
        data:
          type: object
          required: [operation_id, version, reason, subscription, added, removed]
          properties:
            operation_id: {type: string}
            version: {type: integer, minimum: 1, description: It only grows within a subscription.}
            reason: {type: string, description: "Yours, for an operation that you asked for."}
            product: {type: string}
            previous_offer_id: {type: string, description: The offer that a change starts from.}
            subscription: {$ref: "#/components/schemas/Target"}
            added: {$ref: "#/components/schemas/Items"}
            removed: {$ref: "#/components/schemas/Items"}
    Subscription:
      description: Its plan is the one last provisioned, or until then the one ordered.
      type: object
      required: [id, location, market, business_id, company_key, offer_id, capabilities, outlets, gateways, attributes,
        entitled, status, version, started_at, ceased_at, open_operations, last_report, attention]
      properties:
        <<: *target
        offer_name: {type: string}
        entitled: {type: boolean, description: Whether the company may use it now.}
        company_name: {type: string, description: "In a list, and when one is shown, once GPM has given it."}
        status: {$ref: "#/components/schemas/Status"}
        version: {type: integer}
        started_at: {$ref: "#/components/schemas/Time"}
        ceased_at: {type: [string, "null"], format: date-time}
        erased_at: {type: string, format: date-time, description: "From then on the company, the lists and the attributes are empty."}
        open_operations: {type: array, items: {$ref: "#/components/schemas/Operation"}}
        scheduled: {type: array, description: Soonest first., items: {type: object, required: [id, action, at, reason, actor], properties: *scheduled}}
        refused_change: {type: string, description: "The reason, while GPM may have and bill for a plan that was refused."}
        waiting_for: {type: string, description: What holds unfinished work up.}
        waits:
          description: All that the subscription waits for. The first is the cause of its attention, if it needs any.
          type: array
          items:
            type: object
            required: [code, label, reason, advice, actions]
            properties:
              code: {type: string, description: It never changes its meaning. New codes may be added.}
              label: {type: string}
              reason: {type: string}
              advice: {type: string}
              actions: {type: array, items: {type: string}, description: "The actions that can end the wait, the advised one first."}
        last_report:
          type: [object, "null"]
          required: [status, at]
          properties: {status: {$ref: "#/components/schemas/Status"}, at: {$ref: "#/components/schemas/Time"}}
        attention:
          type: [object, "null"]
          required: [reason, since]
          properties: {reason: {type: string}, since: {$ref: "#/components/schemas/Time"}}
    Operation:
      type: object
      required: [id, kind, version, state, tries, accepted_at]
      properties: &operation
        id: {type: string}
        kind: {type: string, enum: [activate, modify, suspend, pause, resume, cease]}
        version: {type: integer}
        state:
          type: string
          enum: [pending, held, deferred, blocked]
          description: On its way; waiting for approval; waiting for complete or reject; refused after GPM had accepted it.
        plan: {type: object, description: The target of a change., properties: {offer_id: {type: string}, <<: *items}}
        tries: {type: integer}
        failure: {type: string, description: How the last try failed.}
        progress: {type: string, description: The backend's last word on how far it is.}
        resent: {type: boolean, description: It only brings back a backend that lost its data.}
        accepted_at: {$ref: "#/components/schemas/Time"}
    OperationWithEvent:
      type: object
      required: [id, kind, version, state, tries, accepted_at, subscription_id, event, event_rebuilt]
      properties:
        <<: *operation
        state: {type: string, enum: [pending, held, deferred, blocked, done, refused, overtaken]}
        subscription_id: {type: string}
        event: {$ref: "#/components/schemas/Event"}
        event_rebuilt: {type: boolean, description: "False if the event is the one that was last sent. Otherwise it has today's attributes."}
    Subscriptions: {type: array, items: {$ref: "#/components/schemas/Subscription"}}
    SubscriptionPage:
      type: object
      required: [items, next]
      properties: {items: {$ref: "#/components/schemas/Subscriptions"}, next: {type: [string, "null"]}}
    TrailPage:
      type: object
      required: [items, next]
      properties:
        next: {type: [string, "null"]}
        items:
          type: array
          items:
            type: object
            required: [sequence, at, actor, type, message]
            properties: &entry
              sequence: {type: integer}
              at: {$ref: "#/components/schemas/Time"}
              actor: {type: string, description: "gpm, backend, gpmbridge, or the name of an admin token or of a person."}
              type: {type: string, examples: [accepted, done, failed, refused, reported, imported, corrected, attributes, recovered, erased]}
              from: {$ref: "#/components/schemas/Status"}
              to: {$ref: "#/components/schemas/Status"}
              operation_id: {type: string}
              request_id: {type: string}
              message: {type: string}
              offer_id: {type: string, description: "This and the next three are of the type accepted, as far as they are known."}
              offer_name: {type: string}
              former_offer_id: {type: string, description: For a change to another offer.}
              added: {$ref: "#/components/schemas/Items"}
              removed: {$ref: "#/components/schemas/Items"}
    FeedPage:
      type: object
      required: [items, next]
      properties:
        next: {type: string}
        more: {type: boolean, description: "Ask again at once, even if this page is empty."}
        items:
          type: array
          items: {type: object, required: [subscription_id, sequence, at, actor, type, message], properties: {subscription_id: {type: string}, <<: *entry}}
    CallPage:
      type: object
      required: [items, next]
      properties:
        next: {type: [string, "null"]}
        items:
          type: array
          items:
            type: object
            required: [id, at, kind, subject, status, duration_ms, request, response, error, trace_id]
            properties:
              id: {type: string}
              at: {type: string, format: date-time, description: When it began.}
              kind: {type: string, enum: [order, backend, report]}
              subject: {type: string, description: "The kind of operation, the status that was reported, workflow start or workflow end."}
              subscription_id: {type: string}
              offer_id: {type: string}
              operation_id: {type: string}
              request_id: {type: string}
              trace_id: {type: string, description: Empty while tracing is off.}
              status: {type: integer, description: 0 if there was no HTTP answer.}
              duration_ms: {type: integer}
              failure: {type: string, description: "Sums a failure or a refusal up, without the other end's words."}
              error: {type: string, description: "The same with those words, for a role that may see attributes."}
              method: {type: string}
              url: {type: string, description: Without a password or a query.}
              headers: {type: array, items: {type: string}, description: The names of those that the settings add.}
              request: {type: string, description: The first 16 KiB of the body.}
              response: {type: string, description: The first 16 KiB of the body.}
              request_cut: {type: boolean}
              response_cut: {type: boolean}
              withheld: {type: string, description: "Why the bodies are empty, if they are not shown."}
    AuditPage:
      type: object
      required: [items, next]
      properties:
        next: {type: [string, "null"]}
        items:
          type: array
          items:
            type: object
            required: [at, actor, via, action]
            properties:
              at: {type: string, format: date-time}
              actor: {type: string}
              os_user: {type: string, description: "Who ran the command, by its own word."}
              via: {type: string, enum: [console, api, command, service]}
              address: {type: string}
              action: {type: string}
              subscription_id: {type: string}
              detail: {type: string}
    SessionPage:
      type: object
      required: [items, next]
      properties:
        next: {type: [string, "null"]}
        items:
          type: array
          items:
            type: object
            required: [actor, login, address, started_at, expires_at]
            properties:
              actor: {type: string}
              login: {type: string, enum: [token, company]}
              address: {type: string}
              started_at: {type: string, format: date-time}
              expires_at: {type: string, format: date-time}
    TurnedAwayPage:
      type: object
      required: [items, next]
      properties:
        next: {type: [string, "null"]}
        items:
          type: array
          items:
            type: object
            required: [at, request_id, kind, status, reason, remedy]
            properties:
              at: {$ref: "#/components/schemas/Time"}
              request_id: {type: string}
              kind: {type: string, enum: [activate, modify, cease]}
              status: {type: integer, description: "What it was answered. With 403 the caller is unknown, and the company is only its word."}
              reason: {type: string}
              remedy: {type: string}
              subscription_id: {type: string}
              location: {$ref: "#/components/schemas/Location"}
              <<: &company
                market: {type: string}
                business_id: {type: string}
                company_key: {type: string}
                company_name: {type: string}
                offer_id: {type: string}
    Statement:
      type: object
      required: [month, time_zone, items, next]
      properties:
        month: {type: string}
        time_zone: {type: string}
        next: {type: [string, "null"]}
        items:
          type: array
          items:
            type: object
            required: [subscription_id, market, business_id, company_key, company_name, offer_id,
              days_active, days_suspended, days_paused, outlet_days, gateway_days, from, until, share_of_month]
            properties:
              subscription_id: {type: string}
              <<: *company
              offer_name: {type: string}
              product: {type: string}
              days_active: &days {type: integer, minimum: 0, maximum: 31}
              days_suspended: *days
              days_paused: *days
              outlet_days: {type: integer, description: Each outlet's days in an active subscription.}
              gateway_days: {type: integer}
              from: {type: string, format: date-time, description: When its time on the offer began within the month.}
              until: {type: string, format: date-time}
              share_of_month: {type: number, minimum: 0, maximum: 1, description: "The time for which it was active, over the month's length."}
              estimated: {type: boolean, description: "Some of the time was before an import, or on a first plan that format 1 did not keep."}
    Figures:
      type: object
      required: [from, to, time_zone, items]
      properties:
        from: {type: string}
        to: {type: string}
        time_zone: {type: string}
        items:
          type: array
          items:
            type: object
            required: [month, offer_id, started, refused, ceased, active_at_end, median_seconds_to_activate]
            properties:
              month: {type: string}
              offer_id: {type: string}
              offer_name: {type: string}
              product: {type: string}
              started: {type: integer}
              refused: {type: integer, description: Starts that were refused.}
              ceased: {type: integer, description: Only those that had been in service.}
              active_at_end: {type: integer}
              median_seconds_to_activate: {type: [number, "null"]}
    Notice:
      type: object
      required: [id, type, timestamp, data]
      properties:
        id: {type: string}
        type: {type: string, enum: [notice.attention, notice.cleared, notice.approval, notice.turned_away, notice.trial_ending, notice.started, notice.ceased, notice.test]}
        timestamp: {$ref: "#/components/schemas/Time"}
        data:
          type: object
          required: [summary, cause, advice, count, subscription_ids, companies, environment, link]
          properties:
            summary: {type: string}
            cause: {type: string, description: That of the oldest new case. It may hold other people's words.}
            advice: {type: string}
            count: {type: integer}
            subscription_ids: {type: array, maxItems: 5, items: {type: string}}
            companies: {type: array, description: The names of their companies., items: {type: string}}
            environment: {type: string}
            product: {type: string}
            link: {type: string, description: A page of the console.}
    SignIn:
      type: object
      required: [user, market, business_id, company_key, location, flow, claims, subscriptions]
      properties:
        user:
          type: object
          required: [sso_subid, sso_username, given_name, family_name]
          properties:
            sso_subid: {type: string, description: The account's permanent id.}
            sso_username: {type: string}
            alt_username: {type: string}
            given_name: {type: string}
            family_name: {type: string}
        market: {type: string}
        business_id: {type: string, description: Empty if GPM names no company.}
        company_key: {type: string}
        location: {$ref: "#/components/schemas/Location"}
        product: {type: string, description: "The one that the sign-in named, if any."}
        flow: {type: string, enum: [oidc, discovery, landing]}
        claims: {type: object, additionalProperties: true, description: "GPM's custom claims, such as channel and language."}
        access_token: {type: string, description: For GPM's user profile. A simple sign-in has none.}
        subscriptions: {$ref: "#/components/schemas/Subscriptions"}
