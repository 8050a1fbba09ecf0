// All checks in one process, so that they share the browser and the logs.

import { after } from "node:test";

import { browser } from "./browser.mjs";
import "./plans.mjs";
import "./flows.mjs";
import "./controls.mjs";
import "./terminal.mjs";

after(() => browser.close());
