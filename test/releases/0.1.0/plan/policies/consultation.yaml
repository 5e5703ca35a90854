name: Specialist consultation
services:
  service_type: 3
authorization: required
approve:
  days: 180
