apiVersion: v2
name: gpmbridge
description: Sell a service on the Global Payments Marketplace, with your own PostgreSQL and Temporal
type: application
version: 1.0.0
kubeVersion: ">=1.27.0-0"
