using System.Text.Json.Serialization;

namespace EcrmDsl.Tool.Answers;

/// <summary>The compiler generates the writers for these types and their members, since native code has no reflection.</summary>
[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    GenerationMode = JsonSourceGenerationMode.Metadata,
    Converters = [typeof(FiniteOrNull)]
)]
[JsonSerializable(typeof(AmbiguityFields))]
[JsonSerializable(typeof(CheckAnswer))]
[JsonSerializable(typeof(ComparisonAnswer))]
[JsonSerializable(typeof(ConstraintFields))]
[JsonSerializable(typeof(EpisodeFields))]
[JsonSerializable(typeof(EstimateAnswer))]
[JsonSerializable(typeof(EstimateFields))]
[JsonSerializable(typeof(EvaluationAnswer))]
[JsonSerializable(typeof(EvaluationExplanation))]
[JsonSerializable(typeof(ExperimentAnswer))]
[JsonSerializable(typeof(ExportAnswer))]
[JsonSerializable(typeof(FleetAnswer))]
[JsonSerializable(typeof(FleetCheckAnswer))]
[JsonSerializable(typeof(FleetEvaluationAnswer))]
[JsonSerializable(typeof(FleetSizeFields))]
[JsonSerializable(typeof(FleetWorthFields))]
[JsonSerializable(typeof(FrontierAnswer))]
[JsonSerializable(typeof(InfiniteAnswer))]
[JsonSerializable(typeof(InfiniteEvaluationAnswer))]
[JsonSerializable(typeof(LearningAnswer))]
[JsonSerializable(typeof(ParetoAnswer))]
[JsonSerializable(typeof(PropertiesAnswer))]
[JsonSerializable(typeof(PropertyFields))]
[JsonSerializable(typeof(PropertyResult))]
[JsonSerializable(typeof(ReportAnswer))]
[JsonSerializable(typeof(ReportExplanation))]
[JsonSerializable(typeof(SampledLearningAnswer))]
[JsonSerializable(typeof(Seconds))]
[JsonSerializable(typeof(SensitivityAnswer))]
[JsonSerializable(typeof(SimplificationAnswer))]
[JsonSerializable(typeof(SimulationAnswer))]
[JsonSerializable(typeof(SimulationExplanation))]
[JsonSerializable(typeof(SizeFields))]
[JsonSerializable(typeof(SolveAnswer))]
[JsonSerializable(typeof(SolveExplanation))]
[JsonSerializable(typeof(SuggestionAnswer))]
[JsonSerializable(typeof(SweepAnswer))]
[JsonSerializable(typeof(UnfinishedAnswer))]
[JsonSerializable(typeof(UnrivalledEvaluationAnswer))]
[JsonSerializable(typeof(VerdictFields))]
[JsonSerializable(typeof(VerificationAnswer))]
internal sealed partial class AnswerTypes : JsonSerializerContext;
