name: Skilled nursing at home
services:
  hcpcs: [G0154, G0299, G0300]
authorization: required
repeatable: yes
recent_denial_days: 0
approve:
  days: 180
