export { type SummaryOptions, summary } from "@glmm-select/workflow";
