import { PAGE_URL } from "./paths.mjs";

console.log(`Open this file in a browser. It works alone, so you can copy it anywhere.\n${PAGE_URL}`);
