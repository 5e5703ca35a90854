// An illustration for the demo plan, not clinical guidance.
library HomeOxygen version '1.0.0'

using FHIR version '4.0.1'

include Measurements version '1.0.0'

context Patient

define "Oxygen saturation": Measurements.Latest([Observation], '59408-5')

define "Arterial PO2": Measurements.Latest([Observation], '2703-7')

define "Recent visit":
  exists ([Encounter] E where E.status.value = 'finished' and E.period.start.value >= Now() - 30 days)
