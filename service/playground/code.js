// The tabs that show the request as code.

import { address, hasKey } from "./api.js";
import { byId, copy, element } from "./dom.js";
import { SNIPPETS } from "./snippets.js";

const languages = Object.keys(SNIPPETS);
const tabs = languages.map((name, index) =>
  element(
    "button",
    { role: "tab", id: `tab-${name}`, "aria-controls": "code", click: () => choose(index) },
    name,
  ),
);
let chosen = 0;
let shown = null;

function choose(index) {
  chosen = (index + tabs.length) % tabs.length;
  for (const tab of tabs) {
    tab.setAttribute("aria-selected", tab === tabs[chosen]);
    tab.tabIndex = tab === tabs[chosen] ? 0 : -1;
  }
  byId("code").setAttribute("aria-labelledby", tabs[chosen].id);
  if (!shown) return;
  const { distribution, ...body } = shown;
  byId("code").textContent = SNIPPETS[languages[chosen]](address("sample", distribution), body, hasKey());
}

export function showCode(request) {
  shown = request;
  choose(chosen);
}

byId("languages").append(...tabs);
byId("languages").addEventListener("keydown", ({ key }) => {
  const target = { ArrowLeft: chosen - 1, ArrowRight: chosen + 1 }[key];
  if (target === undefined) return;
  choose(target);
  tabs[chosen].focus();
});
byId("copy-code").addEventListener("click", ({ target }) => copy(byId("code").textContent, target));
choose(0);
