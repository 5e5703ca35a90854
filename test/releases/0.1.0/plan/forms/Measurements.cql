library Measurements version '1.0.0'

using FHIR version '4.0.1'

// The value of the latest final observation with a code.
define function Latest(observations List<Observation>, code String):
  (Last(
    observations O
      where O.status.value in { 'final', 'amended', 'corrected' }
        and exists (O.code.coding C where C.system.value = 'http://loinc.org' and C.code.value = code)
      sort by (effective as FHIR.dateTime).value
  ).value as FHIR.Quantity).value.value
