# Without "approve", the request is pended until a reviewer decides it.
name: Coronary artery bypass
services:
  cpt: 33510
authorization: required
repeatable: yes
recent_denial_days: 0
