name: Specialist consultation
services:
  service_type: 3
authorization: required
repeatable: yes
recent_denial_days: 0
approve:
  days: 180
