format: 1
paper: Whiten (2013)
claims:
  - id: qr-residual
    where: Equation 3
    says: The last diagonal entry of the factor gives the residual sum of squares
    data: printed
    calibrated: false
  - id: back-substitution
    where: Equation 4
    says: Equation 4, as printed, gives the least-squares coefficients
    data: printed
    calibrated: false
    why: The triangular factor is transposed. Without the transpose the equation is exact.
  - id: ridge
    where: Equation 5
    says: The augmented system is ridge regression
    data: printed
    calibrated: false
  - id: woodbury
    where: Equation 6
    says: The matrix identity holds
    data: printed
    calibrated: false
  - id: linearisation
    where: Equation 10
    says: The linearised model is accurate to second order
    data: simulated
    calibrated: false
  - id: stacked-sign
    where: Section 4.2
    says: The stacked regression, as printed, returns A
    data: simulated
    calibrated: false
    why: The right-hand side has the wrong sign, so the regression returns minus A. With the sign changed it is exact.
  - id: completes.cyclone
    where: Sections 2.2 and 4
    says: Inversion finds exactly the true terms of a hydrocyclone model
    headline: true
    data: simulated
    calibrated: The paper leaves the criterion and the first estimates open. We make its single pass from each survey's own fit, with the extended BIC, knowing that a shared estimate, AIC and BIC all find the exact terms less often.
  - id: completes.mill
    where: Sections 2.1 and 4
    says: Inversion finds exactly the true terms of a grinding-mill model
    data: simulated
    calibrated: The paper leaves the criterion and the first estimates open. We make its single pass from each survey's own fit, with the extended BIC, knowing that a shared estimate, AIC and BIC all find the exact terms less often.
  - id: unidentifiable
    where: Section 1
    says: It finds them where no single survey determines the parameters
    data: simulated
    calibrated: We repeat the pass, chose the extended BIC, and let the measured sizes differ between surveys, knowing that BIC and fixed sizes both do worse.
  - id: cheaper
    where: Section 1
    says: It needs at most a tenth of the model evaluations of stepwise nonlinear least squares
    headline: true
    data: simulated
    calibrated: false
  - id: validation.detects
    where: Section 5
    says: Predictable residuals reveal a missing term
    data: simulated
    calibrated: The paper gives no test, so the statistic is of our design. We also assume 40 surveys, and with about ten the statement fails.
    headline: true
  - id: validation.accepts
    where: Section 5
    says: A correct model passes the residual test
    data: simulated
    calibrated: The paper gives no test. We designed the statistic to have this property, after simpler ones had failed.
  - id: chi-squared
    where: Section 5
    says: A 10% error in sigma turns the chi-squared verdict on a correct model
    data: simulated
    calibrated: It rests on our assumption of 40 surveys. With 20 or fewer, the test is too blunt for a 10% error to turn it so often.
  - id: robust
    where: Section 6
    says: Inversion with a choice of terms predicts better than one nonlinear fit of them all
    data: simulated
    calibrated: The paper says only that this sometimes happens. The one case that we first meant to judge gave no clear win, so we count all five cases that we tried.
  - id: own.defaults
    where: Recovery
    says: With the default settings the exact terms are found in at least 90% of the runs on each plant
    data: simulated
    calibrated: The default criterion was chosen to meet this.
    own: true
  - id: own.same-terms
    where: Baselines
    says: Inversion and stepwise nonlinear least squares choose the same terms
    data: simulated
    calibrated: false
    own: true
  - id: own.level
    where: Validation
    says: When whole surveys scatter, the residual test rejects a correct model in at most 7% of the runs, at a nominal 5%
    data: simulated
    calibrated: The test was designed to meet this, after simpler ones had failed. It has no tuned constant.
    own: true
  - id: own.level-few
    where: Validation
    says: With 10 to 20 surveys, the pooled test rejects a correct model in at most 7% of the runs, at a nominal 5%
    data: simulated
    calibrated: We chose this statistic from six that we tried on other seeds.
    own: true
  - id: own.power
    where: Validation
    says: With 15 surveys, the pooled test finds a missing term
    data: simulated
    calibrated: We chose this statistic from six that we tried on other seeds.
    own: true
  - id: own.names
    where: Validation
    says: The residual test puts the missing condition and its parameter first
    data: simulated
    calibrated: false
    own: true
  - id: own.scatter
    where: One step beyond
    says: When whole surveys scatter, selection that allows for it finds the exact terms
    data: simulated
    calibrated: false
    own: true
  - id: own.stability
    where: One step beyond
    says: When whole surveys scatter, every true term is chosen in more half-samples than any false term
    data: simulated
    calibrated: false
    own: true
  - id: own.dryer
    where: Dryer
    says: Allowing for scatter, the completed drying curve beats constant parameters on held-out batches by more than luck would explain, in folds and in a forward split
    data: measured
    calibrated: The curve and the conditions are the third design that we tried on these batches.
    why: When whole batches are resampled, the interval of the gain includes zero.
    own: true
errata:
  - id: fine-product
    where: Section 2.2
    kind: misprint
    printed: The share that reports to the fine product rises with particle size.
    printed_math: 'p(s) = c\,\frac{e^{as/d} - 1}{e^{as/d} + e^{a} - 2}\,f(s)'
    correction: It must fall, or the fine product is coarser than the feed. The slip may equally be in the word, since the printed shape suits the coarse product.
    corrected_math: 'p(s) = c\,\frac{e^{a} - 1}{e^{as/d} + e^{a} - 2}\,f(s)'
  - id: transpose
    where: Equation 4
    kind: error
    printed: The coefficients are said to solve the transposed triangle.
    printed_math: 'U^\top a = u'
    correction: The transpose must go.
    corrected_math: 'U a = u'
  - id: sign
    where: Section 4.2
    kind: error
    printed: The right-hand side of the regression has these blocks.
    printed_math: 'y_k = m(f_k^*, p_k^*, q_k^*) - M_k q_k^*'
    correction: They need the opposite sign, or the regression returns minus A.
    corrected_math: 'y_k = M_k q_k^* - m(f_k^*, p_k^*, q_k^*)'
  - id: subscript
    where: Section 4.2
    kind: misprint
    printed: The second survey's block uses the first survey's product.
    printed_math: 'm(f_2^*, p_1^*, q_2^*)'
    correction: It needs its own product.
    corrected_math: 'm(f_2^*, p_2^*, q_2^*)'
  - id: criterion
    where: Section 3
    kind: ambiguity
    printed: AIC, BIC and CIC are named as examples of a criterion, and CIC is not defined.
    correction: The extended BIC gives the verdicts. We show the three beside it, with CIC as the consistent AIC.
  - id: passes
    where: Section 4.1
    kind: ambiguity
    printed: The model is linearised at an initial estimate, with no word on where that comes from or on repeating the step.
    correction: For finding the true terms, we make one pass from each survey's own fit. Elsewhere we start from the best constant parameters, and repeat until the terms settle.
  - id: statistic
    where: Section 5
    kind: ambiguity
    printed: No statistic is given for deciding whether residuals can be predicted.
    correction: We use the strongest unused term, against what chance would give for whole surveys.
