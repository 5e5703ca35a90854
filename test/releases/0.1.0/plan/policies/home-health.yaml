name: Skilled nursing at home
services:
  hcpcs: [G0154, G0299, G0300]
authorization: required
approve:
  days: 180
