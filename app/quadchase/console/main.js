// Shows the view that the address names.

import { isOffered } from "./account.js";
import { catalog } from "./catalog.js";
import * as classes from "./classes.js";
import * as contexts from "./contexts.js";
import { $, failure, show } from "./dom.js";
import * as load from "./load.js";
import * as query from "./query.js";
import * as rules from "./rules.js";
import * as search from "./search.js";
import { followServer } from "./tabs.js";

const VIEWS = { query, search, classes, contexts, rules, load };

async function route() {
  const [, wanted, params] = location.hash.match(/^#?([a-z]*)\??(.*)/);
  const address = location.hash;
  if (wanted === "rules" || wanted === "load") await catalog(); // The caller's rights come with it.
  if (address !== location.hash) return;
  const view = Object.hasOwn(VIEWS, wanted) && isOffered(wanted) ? wanted : "query";
  for (const name of Object.keys(VIEWS)) {
    $(name).hidden = name !== view;
    document.querySelector(`nav a[href="#${name}"]`).ariaCurrent = name === view ? "page" : null;
  }
  scrollTo(0, 0);
  VIEWS[view].enter(new URLSearchParams(params)).catch((error) => show($(`${view}-status`) ?? $("uploads"), failure(error)));
}

addEventListener("hashchange", route);
route();
catalog().then(({ status }) => followServer(status));
