name: Office visits
services:
  cpt: [99202-99205, 99211-99215]
authorization: not required
