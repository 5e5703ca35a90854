# This policy looks at the member's history. A second request for the same days goes to a reviewer as a possible
# duplicate, and the year's 21st visit is not approved by rule.
name: Chiropractic care
services:
  cpt: 98940-98942
authorization: required
approve: { days: 30, quantity: 12, unit: visits }
limit: { quantity: 20, unit: visits, per: calendar-year }
