# A request for more than 12 units is approved in part, which from PAS 2.1.0 gives an addItem.
name: Physical therapy
services:
  cpt: 97110
authorization: required
repeatable: yes
recent_denial_days: 0
approve:
  days: 60
limit: { quantity: 12, days: 60, per: request }
