// For the type check of ./run lint: d3.min.js defines this global.
declare const d3: any;
