const KBV = 'https://fhir.kbv.de/CodeSystem/KBV_CS_';

export const WBO_SYSTEM = `${KBV}SFHIR_BAR2_WBO`;
export const FACHGEBIET_GROB_SYSTEM = `${KBV}SFHIR_BAS_FACHGEBIET_GROB`;
export const ARZTGRUPPE_SYSTEM = `${KBV}SFHIR_BPL_ARZTGRUPPE`;
export const SERVICES_SYSTEM = `${KBV}116117_TERMINSERVICE_Services`;
export const ACCESSIBILITY_SYSTEM = `${KBV}SFHIR_BAR2_BARRIEREFREIHEIT`;
export const KBV_LANGUAGE_SYSTEM = `${KBV}SFHIR_BAR_FREMDSPRACHE`;
/** Not a KBV system: languages under it appear in GraphQL only. */
export const BCP47_SYSTEM = 'urn:ietf:bcp:47';

export const SPECIALTY_SYSTEMS: readonly string[] = [
  WBO_SYSTEM,
  FACHGEBIET_GROB_SYSTEM,
  ARZTGRUPPE_SYSTEM,
  SERVICES_SYSTEM,
];
export const LANGUAGE_SYSTEMS: readonly string[] = [KBV_LANGUAGE_SYSTEM, BCP47_SYSTEM];
