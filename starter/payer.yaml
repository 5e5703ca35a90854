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

# The forms that are made from your policies get their URLs under this. It need not be an address that answers.
# canonical_base: https://fhir.your-plan.org

# The names that members.csv and the policies use.
plans:
  standard:
    name: Standard plan
    # Sets the deadlines, and what a rule may refuse: medicare-advantage, medicaid, chip, qhp or commercial.
    # line_of_business: medicaid
    # For policies and code lists that differ by state.
    # state: OH

member_match:
  # What is held back when a member's consent excludes sensitive data. The law differs by state, so this list is
  # a start for your counsel to check. Without it, such a consent is refused.
  sensitive:
    diagnoses:
      [A50-A64, B20, F01-F99, O04, R45.85, T14.91, T74, T76, Z11.3, Z11.4, Z14-Z15, Z21, Z30-Z31, Z33.2]
    services:
      cpt: [55970, 55980, 59840-59866, 81105-81479, 86701-86703, 87534-87539, 90785-90899]
      hcpcs: [G2067-G2080, H0001-H2041]
      service_type: [84, 85, A4, A6, A7, A8, AI, AJ, AK, MH]
