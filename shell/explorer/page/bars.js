// The timeline's chart. A click or a drag on it chooses some of its bars.
import {h} from './dom.js';
import {axisLabels, rangeText} from './times.js';
import {counted, grouped} from './widgets.js';

/** @type {Chart | undefined} */
let chart;
/** What it shows. A live view keeps its chart, and only changes this.
 * @type {{bars: number, choose: (first: number, last: number) => void}} */
let drawn = {bars: 1, choose: () => {}};

/** @param {Activity} activity @param {number} width */
function configuration({borders, counts}, width) {
  const style = getComputedStyle(document.body);
  const color = (/** @type {string} */ name) => style.getPropertyValue(`--${name}`);
  const labels = axisLabels(borders, Math.max(2, Math.floor(width / 130)));
  const font = {family: style.fontFamily};
  // Bar n lies from n to n + 1, so that the labels stand at the borders.
  const data = counts.map((y, i) => ({x: i + 0.5, y}));
  /** @typedef {{dataIndex: number}} Bar */
  return {
    type: 'bar',
    data: {datasets: [{data, backgroundColor: color('accent'), hoverBackgroundColor: color('warm'),
      categoryPercentage: 1, barPercentage: 0.85}]},
    options: {
      animation: false,
      maintainAspectRatio: false,
      interaction: {mode: 'nearest', axis: 'x', intersect: false},
      scales: {
        x: {type: 'linear', offset: false, min: 0, max: counts.length,
          grid: {offset: false, color: color('line')},
          afterBuildTicks: (/** @type {{ticks: object[]}} */ axis) => {
            axis.ticks = [...labels.keys()].map((value) => ({value}));
          },
          ticks: {color: color('muted'), font, autoSkip: false, maxRotation: 0,
            callback: (/** @type {number} */ value) => labels.get(value)}},
        y: {beginAtZero: true, suggestedMax: 1, grid: {color: color('line')},
          ticks: {color: color('muted'), font, precision: 0, maxTicksLimit: 6, callback: grouped}},
      },
      plugins: {legend: {display: false}, tooltip: {displayColors: false, callbacks: {
        title: (/** @type {Bar[]} */ [{dataIndex: i}]) => rangeText(borders[i], borders[i + 1]),
        label: (/** @type {Bar} */ {dataIndex: i}) => counted(counts[i], 'fact'),
      }}},
    },
  };
}

/** @param {Page} page @param {Activity} activity
 * @param {(first: number, last: number) => void} choose */
export function barChart(page, activity, choose) {
  const canvas = h('canvas', {role: 'img', 'aria-label': 'The number of facts over time'});
  const brush = h('div', {class: 'brush', hidden: true});
  const box = h('div', {class: 'chart', 'data-draws-itself': true}, canvas, brush);
  const area = () => chart?.chartArea ?? {left: 0, right: 1, top: 0, bottom: 1};
  const barAt = (/** @type {PointerEvent} */ event) => {
    const {left, right} = area();
    const share = (event.clientX - box.getBoundingClientRect().left - left) / (right - left);
    return Math.max(0, Math.min(drawn.bars - 1, Math.floor(share * drawn.bars)));
  };

  let anchor = 0;
  const chosen = (/** @type {PointerEvent} */ event) =>
    [Math.min(anchor, barAt(event)), Math.max(anchor, barAt(event))];
  const stretch = (/** @type {PointerEvent} */ event) => {
    const [first, last] = chosen(event);
    const {left, right, top, bottom} = area();
    const step = (right - left) / drawn.bars;
    Object.assign(brush.style, {left: `${left + first * step}px`, top: `${top}px`,
      width: `${(last - first + 1) * step}px`, height: `${bottom - top}px`});
  };
  canvas.addEventListener('pointerdown', (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    anchor = barAt(event);
    brush.hidden = false;
    stretch(event);
  });
  canvas.addEventListener('pointermove', stretch);
  canvas.addEventListener('pointerup', (event) => {
    const [first, last] = chosen(event);
    if (!brush.hidden) drawn.choose(first, last);
  });
  canvas.addEventListener('lostpointercapture', () => brush.hidden = true);

  page.whenShown(() => {
    drawn = {bars: activity.counts.length, choose};
    if (chart && !canvas.isConnected) {
      const {data, options} = configuration(activity, chart.canvas.clientWidth);
      Object.assign(chart, {data, options}).update();
    } else {
      chart?.destroy();
      chart = new Chart(canvas, configuration(activity, box.clientWidth));
    }
  });
  return box;
}
