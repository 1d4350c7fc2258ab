import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ROOT } from "../../../tooling/build/workspace.mjs";

export const APP = join(ROOT, "apps/web");
export const PAGE = join(APP, "dist/index.html");
export const PAGE_URL = pathToFileURL(PAGE).href;
