name: Non-covered items and services
services:
  hcpcs: A9270
coverage: excluded
reason: The plan's benefits exclude items and services billed as non-covered.
