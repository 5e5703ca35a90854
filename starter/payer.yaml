name: Your Health Plan

# How providers name you as the insurer. Give any of these; each may be a list.
# The sample requests name the payer id DEMO.
payer_id: DEMO
# npi: 1234567893
# tin: 12-3456789

# Decides which day "today" is.
time_zone: America/New_York

# What a request gets when its member is unknown or not covered: error, or pend for a person to check.
unknown_member: error

# The names that members.csv and the policies use.
plans:
  standard:
    name: Standard plan
