export * from './all-sections.js';
export * from './form-of.js';
export * from './section.js';
export { CodeLoginSettingsDto, MAX_CODE_LOGINS } from './sections/code-logins.js';
export { problemsWithDecision } from './sections/step-up/step-up-rules.js';
export { TokenSettingsDto } from './sections/tokens.js';
export * from './show-section.js';
