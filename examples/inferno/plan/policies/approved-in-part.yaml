# A request for more than 12 units is approved in part, which from PAS 2.1.0 gives an addItem.
name: Physical therapy
services:
  cpt: 97110
authorization: required
approve:
  days: 60
  quantity: 12
